"""CCID messages (USB CCID 1.1, section 6), and the frames that carry them on a serial line."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from cieemu.iso7816.atr import lrc

NAK = b"\x03\x15\x16"
MORE_TIME = b"\x80"
"""Between frames, it restarts the driver's timer."""
_START = b"\x03\x06"
HEADER = struct.Struct("<BIBB3s")
_MAX_DATA_SIZE = 1024  # The reader announces 261.


class Message(NamedTuple):
    kind: int
    slot: int
    sequence: int
    specific: bytes
    """Three bytes. In a reply: the status, the error and one more."""
    data: bytes = b""

    def encode(self) -> bytes:
        """As USB carries it."""
        header = HEADER.pack(self.kind, len(self.data), self.slot, self.sequence, self.specific)
        return header + self.data

    def frame(self) -> bytes:
        frame = _START + self.encode()
        return frame + bytes([lrc(frame)])

    def echo(self) -> bytes:
        """The echo carries no data: the driver discards it, but it must fit the reply's buffer."""
        return self._replace(data=b"").frame()


class Decoder:
    def __init__(self) -> None:
        self.pending = b""
        """The start of a frame."""

    def feed(self, data: bytes) -> Iterator[Message | None]:
        """Yields None for bytes that are no frame, and drops them."""
        self.pending += data
        while self.pending:
            if not _START.startswith(self.pending[: len(_START)]):
                start = self.pending.find(_START[0], 1)
                self.pending = self.pending[start:] if start > 0 else b""
                yield None
                continue
            if len(self.pending) < (start := len(_START) + HEADER.size):
                return
            kind, size, slot, sequence, specific = HEADER.unpack_from(self.pending, len(_START))
            if size > _MAX_DATA_SIZE:
                self.pending = b""
                yield None
                return
            if len(self.pending) <= start + size:
                return
            frame, self.pending = self.pending[: start + size + 1], self.pending[start + size + 1 :]
            yield None if lrc(frame) else Message(kind, slot, sequence, specific, frame[start:-1])
