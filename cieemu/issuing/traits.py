"""The keys `atr` and `interface`, which any profile may give."""

from typing import Annotated

from attrs import fields, frozen

from cieemu import schema
from cieemu.interface import Interface
from cieemu.iso7816 import contactless
from cieemu.iso7816.atr import Atr
from cieemu.schema import Parsed

_PROTOCOLS = (0, 1)


def _atr(value: object) -> bytes:
    atr = schema.hexadecimal(value)
    if (protocol := Atr.parse(atr).protocols[0]) not in _PROTOCOLS:
        raise ValueError(f"the ATR's first protocol is T={protocol}; expected T=0 or T=1")
    return atr


CheckedAtr = Annotated[bytes, Parsed(_atr)]


@frozen(kw_only=True)
class InterfaceSettings(Interface):
    contactless: bool | None = None
    """If not given, the issuer decides."""

    def for_chip(self) -> Interface:
        """The part that the chip applies. `contactless` concerns the reader."""
        return Interface(**{each.name: getattr(self, each.name) for each in fields(Interface)})


def contactless_atr(contact_atr: bytes) -> bytes:
    """The ATR that a reader makes up for the same chip without its contacts."""
    return contactless.atr(Atr.parse(contact_atr).historical)
