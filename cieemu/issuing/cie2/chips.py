"""A chip model, and the ATR that its fields give (section 8)."""

from typing import Annotated

from attrs import frozen

from cieemu.iso7816.atr import Atr, Group
from cieemu.issuing.values import Byte, one_of, within
from cieemu.schema import Mistake

Document = Annotated[str, one_of("cie", "cns", noun="document")]
KeyBits = Annotated[int, within(512, 4096)]

_T1 = 1
_NO_VPP = 0x00
_STATUS_AT_END = 0x00
_PRE_ISSUING_DATA = 0x6B
_START = bytes([_STATUS_AT_END, _PRE_ISSUING_DATA])
_MANUFACTURERS_SIZE = 2
_CARD_SERVICES = b"\x31\x80"  # Selection by DF name; no data objects.
_CIE = b"\x02ITID\x20\x20"  # The ATR's coding, the name, and APDU and file system versions 2.0.
_CNS_CODING = 0x01
_CERTIFIED = 0x01


@frozen(kw_only=True)
class ChipModel:
    document: Document
    key_bits: KeyBits
    """The size of key that OpenSC expects behind this ATR."""
    fi_di: Byte = 0x18
    guard_time: Byte = 0x00
    ifsc: Annotated[int, within(0x10, 0xFE)] = 0xFE
    bwi: Annotated[int, within(0, 9)] = 4
    cwi: Annotated[int, within(0, 15)] = 5
    ic_manufacturer: Byte | None = None
    mask_manufacturer: Byte | None = None
    os_version: Annotated[int, within(0, 0xFFFF)] | None = None
    """This and the two manufacturers are needed unless the profile gives a whole `atr`."""
    netlink_type: Byte = 0x11
    cns_version: Byte = 0x10

    def manufacturers(self, atr: bytes) -> bytes:
        """The codes of the chip's and the mask's makers: as given, as in the ATR, or zeros."""
        if self.ic_manufacturer is not None and self.mask_manufacturer is not None:
            return bytes([self.ic_manufacturer, self.mask_manufacturer])
        historical = Atr.parse(atr).historical
        codes = historical[len(_START) :] if historical.startswith(_START) else b""
        return codes[:_MANUFACTURERS_SIZE].ljust(_MANUFACTURERS_SIZE, b"\0")

    def atr(self) -> bytes:
        groups = (
            Group(self.fi_di, _NO_VPP, self.guard_time, protocol=_T1),
            Group(protocol=_T1),
            Group(self.ifsc, self.bwi << 4 | self.cwi),
        )
        cns = bytes([_CNS_CODING, self.netlink_type, _CERTIFIED, *b"CNS", self.cns_version])
        historical = (
            _START
            + bytes([self._required("ic_manufacturer"), self._required("mask_manufacturer")])
            + self._required("os_version").to_bytes(2)
            + (_CIE if self.document == "cie" else cns)
            + _CARD_SERVICES
        )
        return Atr(groups, historical).encode()

    def _required(self, key: str) -> int:
        value: int | None = getattr(self, key)
        if value is None:
            raise Mistake("is missing; give the ATR's fields, or a whole one as sets.atr", key)
        return value
