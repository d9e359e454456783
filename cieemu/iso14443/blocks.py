"""The blocks of ISO 14443-4, section 7.1."""

from enum import IntEnum
from typing import NamedTuple

CRC_SIZE = 2
CID_MASK = 0x0F
_NUMBER, _NAD_FOLLOWS, _CID_FOLLOWS = 0x01, 0x04, 0x08
_CID_RESERVED = 0x30  # The two bits above these tell the power level.


class Kind(IntEnum):
    """A PCB without its block number and the flags for CID and NAD."""

    LAST = 0x02
    """An I-block that ends a command or an answer."""
    CHAINED = 0x12
    ACK = 0xA2
    NAK = 0xB2
    DESELECT = 0xC2
    WTX = 0xF2


I_BLOCKS = (Kind.LAST, Kind.CHAINED)
_S_BLOCKS = (Kind.DESELECT, Kind.WTX)
_KINDS = {kind.value: kind for kind in Kind}
_INF_SIZES = {Kind.ACK: 0, Kind.NAK: 0, Kind.DESELECT: 0, Kind.WTX: 1}


class Block(NamedTuple):
    kind: Kind
    number: int = 0
    inf: bytes = b""
    cid: int | None = None
    nad: int | None = None

    def encode(self) -> bytes:
        prologue = bytearray([self.kind | self.number])
        for flag, value in ((_CID_FOLLOWS, self.cid), (_NAD_FOLLOWS, self.nad)):
            if value is not None:
                prologue[0] |= flag
                prologue.append(value)
        return bytes(prologue) + self.inf


def parse(frame: bytes) -> Block | None:
    """None if the frame is no block."""
    if not frame:
        return None
    pcb, rest = frame[0], frame[1:]
    kind = _KINDS.get(pcb & ~(_NUMBER | _NAD_FOLLOWS | _CID_FOLLOWS))
    if kind is None or (kind in _S_BLOCKS and pcb & _NUMBER):
        return None
    cid = nad = None
    if pcb & _CID_FOLLOWS:
        if not rest or rest[0] & _CID_RESERVED:
            return None
        cid, rest = rest[0] & CID_MASK, rest[1:]
    if pcb & _NAD_FOLLOWS:
        if not rest or kind not in I_BLOCKS:
            return None
        nad, rest = rest[0], rest[1:]
    if len(rest) != _INF_SIZES.get(kind, len(rest)):
        return None
    return Block(kind, pcb & _NUMBER, rest, cid, nad)
