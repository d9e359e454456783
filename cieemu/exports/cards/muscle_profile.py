"""A MUSCLE card as a profile."""

from typing import TYPE_CHECKING

from cieemu import schema
from cieemu.apps.muscle import access
from cieemu.apps.muscle.memory import Dialect, Key, Memory, Object, Pin
from cieemu.exports import profiles
from cieemu.exports.profiles import Table, hex_of
from cieemu.issuing.muscle.contents import HOLDER_PIN

if TYPE_CHECKING:
    from cieemu.card import Card


def export(card: "Card") -> str:
    stored = card.stored
    memory: Memory = stored.chip.memories["muscle"]
    pins = {str(number): _pin(pin) for number, pin in memory.pins.items()}
    dialect = "applet" if memory.dialect is Dialect.APPLET else "1.2.1"
    table: Table = {"issuer": "muscle", "dialect": dialect, "pins": pins}
    if memory.awaits_setup:
        return profiles.text(stored, table | {"factory": True})
    for key in ("pin", "puk"):
        table[key] = pins[str(HOLDER_PIN)].pop(key)
        if not table[key].isdecimal():
            raise ValueError(f"a profile gives PIN {HOLDER_PIN} and its PUK only as digits")
    objects = {hex_of(identifier): _object(each) for identifier, each in memory.objects.items()}
    table |= {
        "memory": memory.capacity,
        "create": {
            what: "never" if mask == access.NOBODY else access.describe(mask, " or ")
            for what, mask in schema.unstructure(memory.creators).items()
        },
        "objects": {stored.label.names.get(id, id): entry for id, entry in objects.items()} or None,
        "keys": {str(number): _key(key) for number, key in memory.keys.items()} or None,
    }
    return profiles.text(stored, table)


def _pin(pin: Pin) -> Table:
    return {
        "pin": pin.code.value.decode(),
        "puk": pin.unblock.value.decode(),
        "tries": pin.code.counter.limit,
        "puk_tries": pin.unblock.counter.limit,
    }


def _object(held: Object) -> Table:
    content = profiles.content(held.content.rstrip(b"\0"))
    return {"size": len(held.content), **content, **_rules(held.acl, "delete")}


def _key(key: Key) -> Table:
    components = list(map(hex_of, key.blob.components))
    return {"type": schema.label(key.blob.type), "components": components, **_rules(key.acl, "use")}


def _rules(acl: access.Acl, use_name: str) -> Table:
    words = (acl.read, acl.write, acl.use)
    return dict(zip(("read", "write", use_name), map(access.describe, words), strict=True))
