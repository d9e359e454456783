"""The issuer of the MUSCLE card. The card has no holder, and no serial number of its own."""

from cieemu.apps.muscle.access import NOBODY, Creators
from cieemu.apps.muscle.inventory import pin_address, unblock_address
from cieemu.apps.muscle.memory import Memory
from cieemu.issuing.muscle import contents, keys
from cieemu.issuing.muscle.settings import MuscleSettings
from cieemu.issuing.order import Delivery, Issuer, Order
from cieemu.schema import Mistake

# Invented. With the ATR of a JCOP 2.4.1, OpenSC asks for more bytes than ReadObject can count.
_ATR = bytes.fromhex("3BF81300008131FE45636965656D752D6DB2")
_SERIAL_DIGITS = 16


def _issue(order: Order[MuscleSettings]) -> Delivery:
    settings = order.settings
    for key, table in (("key", "keys"), ("certificate", "objects")):
        if getattr(settings, key) is not None:
            raise Mistake(f"on this card, give it as the `file` of an entry in `{table}`", key)
    return Delivery(
        atr=_ATR,
        memories={"muscle": _from_the_factory(settings) if settings.factory else _set_up(order)},
        serial=order.digits(_SERIAL_DIGITS),
        holder=None,
        codes={
            "pin": pin_address(contents.HOLDER_PIN),
            "puk": unblock_address(contents.HOLDER_PIN),
        },
    )


def _set_up(order: Order[MuscleSettings]) -> Memory:
    settings, create = order.settings, order.settings.create
    return Memory(
        dialect=settings.dialect,
        capacity=settings.memory,
        creators=Creators(create.objects, create.keys, create.pins),
        pins=contents.pins(settings),
        objects=contents.objects(settings),
        keys=keys.declared(order),
    )


def _from_the_factory(settings: MuscleSettings) -> Memory:
    pins = contents.pins(settings)
    for key, given in (
        ("objects", settings.objects),
        ("keys", settings.keys),
        ("pins", max(pins) > contents.HOLDER_PIN),
        ("condition", settings.condition != "valid"),
    ):
        if given:
            raise Mistake("a card in its factory state has nothing but PIN 0", key)
    return Memory(
        dialect=settings.dialect,
        capacity=0,
        creators=Creators(NOBODY, NOBODY, NOBODY),
        pins={0: pins[0]},
        awaits_setup=True,
    )


ISSUER = Issuer(MuscleSettings, ("valid", "blocked"), lambda _: ["javacard"], _issue)
