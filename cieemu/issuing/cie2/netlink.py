"""The contents of Netlink's files: the holder's own data, and fictitious health data."""

import textwrap
from collections.abc import Callable
from typing import Any

from cieemu.apps.cie2.netlink import AID, layouts
from cieemu.issuing import holder
from cieemu.issuing.cie2.settings import Cie2Settings
from cieemu.issuing.order import Order, luhn_digit

# ISO 7812: health care, Italy, and an issuer that does not exist.
_SECTOR, _ITALY, _ISSUER_CODE = "80", "380", "00000"
ISSUER_NUMBER = _SECTOR + _ITALY + _ISSUER_CODE

_ISSUER = {
    "sector": _SECTOR,
    "country": _ITALY,
    "code": _ISSUER_CODE,
    "check digit": luhn_digit(ISSUER_NUMBER),
}
_APPLICATION_DATA = {"type": "administrative and emergency", "version": "20"}
_REGION = "000"
_DOCTOR = {"code": f"{_REGION}TEST", "name": "TEST DOCTOR"}
_POSTCODE = "00000"  # Required, and no setting gives it.
_FOREIGN_STATE = "Z"  # The first letter of its cadastral code.
_SEXES = {"M": "male", "F": "female"}
_LINE_SIZE, _MAX_LINES = 35, 5
_SURNAME_SIZE, _GIVEN_NAME_SIZE, _MAX_GIVEN_NAMES = 35, 16, 3
# Tables 7 to 9 of "Dati PDC".
_ASTHMA, _DIABETES, _DIPHTHERIA_AND_TETANUS, _INSULIN = "01", "07", "06", "12"


class Netlink:
    def __init__(self, order: Order[Cie2Settings], card_id: str) -> None:
        self._order, self._card_id = order, card_id
        by = {"country": _ITALY, "card": "TEST", "name": "TEST OPERATOR"}
        self._last_update = {"last update": {"date": order.issued, "by": by}}
        self._recorded = {"recorded": order.issued, "author": _DOCTOR}

    def sources(self) -> dict[str, Callable[[], bytes]]:
        return {
            "netlink-directory": _directory,
            "netlink-pointers": _pointers,
            "netlink-national-pointers": _national_pointers,
            "netlink-card": self._card,
            "netlink-administrative": self._administrative,
            "netlink-emergency": self._emergency,
            "netlink-protected-administrative": self._protected_administrative,
            "netlink-protected-emergency": self._protected_emergency,
            "netlink-events": self._events,
        }

    def _card(self) -> bytes:
        return layouts.CARD.encode(
            {
                "issuer": _ISSUER,
                "card number": self._card_id,
                "state": "normal",
                "application": [{"AID": AID, "data": _APPLICATION_DATA}],
            }
        )

    def _administrative(self) -> bytes:
        order, person = self._order, self._order.holder
        given_names = holder.ascii_upper(person.given_name).split()[:_MAX_GIVEN_NAMES]
        birth = {"date": person.birth_date, "sex": _SEXES[person.sex]}
        if not holder.birth_place_code(person).startswith(_FOREIGN_STATE):
            birth["country"] = _ITALY
        health_body = {
            "country": _ITALY,
            "code": f"{_REGION}000",
            "name": "TEST HEALTH BODY",
            "insurance": {"regional health code": _REGION + person.fiscal_code},
            "validity": {"from": order.issued, "to": order.expires},
        }
        return layouts.ADMINISTRATIVE.encode(
            {
                "patient": [{"issuer": _ISSUER, "fiscal code": person.fiscal_code}],
                "names": {
                    "given name": [name[:_GIVEN_NAME_SIZE] for name in given_names],
                    "surname at birth": holder.ascii_upper(person.surname)[:_SURNAME_SIZE],
                },
                "birth": birth,
                "home": [{"kind": "residence", "address": self._address()}],
                "health body": [health_body],
                "doctor": [
                    {"name": _DOCTOR["name"], "kind": "family doctor", "code": _DOCTOR["code"]}
                ],
                **self._last_update,
            }
        )

    def _address(self) -> dict[str, Any]:
        order = self._order
        town = holder.residence(order.settings.holder, order.issued)
        text = holder.ascii_upper(f"{order.holder.address} {town.name} {town.province}")
        return {"line": textwrap.wrap(text, _LINE_SIZE)[:_MAX_LINES], "postcode": _POSTCODE}

    def _emergency(self) -> bytes:
        blood = {"group": {"ABO": "O", "Rh": "+"}, "transfusions": {"received": "never"}}
        vaccination = {"category": _DIPHTHERIA_AND_TETANUS, "state": "given", "note": "TEST"}
        return layouts.EMERGENCY.encode(
            {
                "condition": [self._condition(_ASTHMA, "TEST ASTHMA")],
                "blood": {**blood, **self._recorded},
                "vaccination": [{**vaccination, **self._recorded}],
                **self._last_update,
            }
        )

    def _protected_emergency(self) -> bytes:
        therapy = {"category": _INSULIN, "state": "current", "name": "TEST INSULIN"}
        return layouts.EMERGENCY.encode(
            {
                "condition": [self._condition(_DIABETES, "TEST DIABETES")],
                "therapy": [{**therapy, **self._recorded}],
                **self._last_update,
            }
        )

    def _condition(self, category: str, note: str) -> dict[str, Any]:
        return {"category": category, "state": "present", "note": note, **self._recorded}

    def _protected_administrative(self) -> bytes:
        exemptions = {"disease": [{"code": "TEST", "expires": self._order.expires}]}
        return layouts.PROTECTED_ADMINISTRATIVE.encode(
            {"exemptions": exemptions, **self._last_update}
        )

    def _events(self) -> bytes:
        event = {"date": self._order.issued, "hospital": "TEST HOSPITAL"}
        return layouts.EVENTS.encode({"event": [event], **self._last_update})


def _directory() -> bytes:
    return layouts.DIRECTORY.encode(
        {"AID": AID, "EF.NETLINK": bytes.fromhex("D002"), "data": _APPLICATION_DATA}
    )


def _pointers() -> bytes:
    protected = {**_pointer("D400", "D401"), "authentication": "symmetric"}
    return layouts.POINTERS.encode(
        {
            "card file": [_pointer("D000", "D003")],
            "administrative file": [_pointer("D100", "D101")],
            "clinical file": [_pointer("D200", "D201")],
            "clinical file behind a professional's card": [protected],
        }
    )


def _national_pointers() -> bytes:
    """The file's 30 bytes hold one list of two plain pointers, and no word of their protection."""
    return layouts.POINTERS.encode(
        {"administrative file": [_pointer("D300", "D301"), _pointer("D500", "D501")]}
    )


def _pointer(df: str, ef: str) -> dict[str, Any]:
    return {"DF": bytes.fromhex(df), "EF": bytes.fromhex(ef), "format": "ASN.1"}
