"""The blocks of T=1 (ISO 7816-3 section 11.3)."""

import binascii
from enum import Enum, IntEnum
from typing import NamedTuple

from cieemu.iso7816.atr import lrc

PROLOGUE_SIZE = 3
MAX_INF_SIZE = 254

_R, _S = 0x80, 0xC0
I_SEQUENCE, _I_MORE = 0x40, 0x20
_R_SEQUENCE = 0x10
_S_RESPONSE = 0x20
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Edc(Enum):
    """The error detection codes, each with its size."""

    LRC = 1
    CRC = 2

    def of(self, data: bytes) -> bytes:
        if self is Edc.LRC:
            return bytes([lrc(data)])
        # ISO 3309's polynomial, which takes each byte from its lowest bit.
        crc = binascii.crc_hqx(data.translate(_MIRRORED), 0xFFFF)
        return crc.to_bytes(self.value, "little").translate(_MIRRORED)


class Fault(IntEnum):
    """What an R-block reports."""

    NONE = 0
    EDC = 1
    OTHER = 2


class Control(IntEnum):
    """What an S-block is about."""

    RESYNCH = 0
    IFS = 1
    ABORT = 2
    WTX = 3


class BlockError(ValueError):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


class IBlock(NamedTuple):
    sequence: int
    more: bool
    inf: bytes

    @property
    def pcb(self) -> int:
        return self.sequence * I_SEQUENCE | (_I_MORE if self.more else 0)

    def __str__(self) -> str:
        return f"I({self.sequence}{', more' if self.more else ''}) of {len(self.inf)} bytes"


class RBlock(NamedTuple):
    sequence: int
    fault: Fault = Fault.NONE
    inf: bytes = b""

    @property
    def pcb(self) -> int:
        return _R | self.sequence * _R_SEQUENCE | self.fault

    def __str__(self) -> str:
        return f"R({self.sequence}{f', {self.fault.name} error' if self.fault else ''})"


class SBlock(NamedTuple):
    control: Control
    is_response: bool
    inf: bytes = b""

    @property
    def pcb(self) -> int:
        return _S | (_S_RESPONSE if self.is_response else 0) | self.control

    def __str__(self) -> str:
        return f"S({self.control.name} {'response' if self.is_response else 'request'})"


Block = IBlock | RBlock | SBlock

_SHAPES: list[Block] = [
    *(IBlock(sequence, more, b"") for sequence in (0, 1) for more in (False, True)),
    *(RBlock(sequence, fault) for sequence in (0, 1) for fault in Fault),
    *(SBlock(control, is_response) for control in Control for is_response in (False, True)),
]
_BY_PCB = {block.pcb: block for block in _SHAPES}


def encode(block: Block, edc: Edc, nad: int = 0) -> bytes:
    data = bytes([nad, block.pcb, len(block.inf)]) + block.inf
    return data + edc.of(data)


def parse(data: bytes, edc: Edc) -> Block:
    body, inf = data[: -edc.value], data[PROLOGUE_SIZE : -edc.value]
    if len(body) < PROLOGUE_SIZE or body[2] != len(inf):
        raise BlockError(Fault.OTHER)
    if data[-edc.value :] != edc.of(body):
        raise BlockError(Fault.EDC)
    block = _BY_PCB.get(body[1])
    if isinstance(block, IBlock):
        fits = len(inf) <= MAX_INF_SIZE
    elif isinstance(block, SBlock) and block.control in (Control.IFS, Control.WTX):
        fits = len(inf) == 1
    else:
        fits = not inf
    if block is None or not fits:
        raise BlockError(Fault.OTHER)
    return block._replace(inf=inf)
