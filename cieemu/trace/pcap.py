"""A trace as a capture that Wireshark dissects with no set-up.

The link type is "exported PDU", in which each packet names its dissector and its direction.
"""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum

from cieemu.trace.records import Record, unmasked

_FILE = struct.Struct("<IHHiIII")
_PACKET = struct.Struct("<IIII")
_MAGIC, _VERSION, _SNAP_LENGTH, _EXPORTED_PDU = 0xA1B2C3D4, (2, 4), 2**18, 252
_SENT, _RECEIVED = 0, 1
_ALIGNMENT = 4


class _Tag(IntEnum):
    END = 0
    DISSECTOR = 12
    DIRECTION = 35


def capture(records: Iterable[Record], *, plain: bool = False) -> Iterator[bytes]:
    """The file, in pieces. `plain` puts what secure messaging hid in the place of what was sent."""
    yield _FILE.pack(_MAGIC, *_VERSION, 0, 0, _SNAP_LENGTH, _EXPORTED_PDU)
    for record in records:
        messages = [record.command, record.answer]
        if record.arrival:
            messages = [None, record.arrival.atr]
        elif plain and record.plain_command is not None:
            messages = [record.plain_command, record.plain_answer]
        for direction, digits in zip((_SENT, _RECEIVED), messages, strict=True):
            if digits:
                yield _packet(record.time, direction, unmasked(digits))


def _packet(time: float, direction: int, message: bytes) -> bytes:
    options = {_Tag.DISSECTOR: b"iso7816", _Tag.DIRECTION: direction.to_bytes(4), _Tag.END: b""}
    body = b"".join(_option(*option) for option in options.items()) + message
    seconds, fraction = divmod(time, 1)
    return _PACKET.pack(int(seconds), int(fraction * 1e6), len(body), len(body)) + body


def _option(tag: _Tag, value: bytes) -> bytes:
    value += bytes(-len(value) % _ALIGNMENT)
    return struct.pack(">HH", tag, len(value)) + value
