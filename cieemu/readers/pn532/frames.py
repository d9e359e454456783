"""The frames between a host and a PN532 (user manual UM0701-02, 6.2.1)."""

from collections.abc import Iterator
from enum import Enum

MAX_BODY_SIZE = 265
"""With the byte that gives the direction."""
_PREAMBLE = _POSTAMBLE = b"\x00"
_START = b"\x00\xff"
_EXTENDED = b"\xff\xff"
_MAX_NORMAL_SIZE = 0xFE  # nfcpy takes a length of FF for the mark of an extended frame.


class Signal(Enum):
    """A frame without a body."""

    ACK = b"\x00\xff"
    """From the PN532: the command has arrived. From the host: abandon it."""
    NACK = b"\xff\x00"
    """From the host: send the last reply again."""

    @property
    def frame(self) -> bytes:
        return _PREAMBLE + _START + self.value + _POSTAMBLE


_SIGNALS = {signal.value: signal for signal in Signal}


def encode(body: bytes) -> bytes:
    if len(body) <= _MAX_NORMAL_SIZE:
        length = _with_checksum(bytes([len(body)]))
    else:
        length = _EXTENDED + _with_checksum(len(body).to_bytes(2))
    return _PREAMBLE + _START + length + _with_checksum(body) + _POSTAMBLE


class Decoder:
    """Skips wake-up bytes and unsound frames. A PN532 answers neither (6.2.2.1)."""

    def __init__(self) -> None:
        self._pending = b""

    @property
    def is_inside_frame(self) -> bool:
        return self._pending.startswith(_START)

    def drop_partial_frame(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> Iterator[bytes | Signal]:
        """Yields each signal, and the body of each other frame."""
        self._pending += data
        while (start := self._pending.find(_START)) >= 0:
            self._pending = self._pending[start:]
            rest = self._pending[len(_START) :]
            if signal := _SIGNALS.get(rest[:2]):
                self._pending = rest[2:]
                yield signal
                continue
            length_at, body_at = (2, 5) if rest.startswith(_EXTENDED) else (0, 2)
            if len(rest) < body_at:
                return
            length = rest[length_at:body_at]
            size = int.from_bytes(length[:-1])
            if not _is_sound(length) or not 0 < size <= MAX_BODY_SIZE:
                self._pending = rest
                continue
            if len(rest) < (end := body_at + size + 1):
                return
            self._pending = rest[end:]
            if _is_sound(rest[body_at:end]):
                yield rest[body_at : end - 1]
        self._pending = self._pending[-1:]  # It may be the first byte of a start code.


def _with_checksum(data: bytes) -> bytes:
    return data + bytes([-sum(data) % 256])


def _is_sound(data_and_checksum: bytes) -> bool:
    return sum(data_and_checksum) % 256 == 0
