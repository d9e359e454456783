"""The PIN pad: what is typed on it, and where that goes in a command (CCID 1.1, section 6.1.11)."""

import logging
import re
import struct
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from cieemu.errors import ReaderError
from cieemu.iso7816.apdu import HEADER_SIZE
from cieemu.iso7816.blocks import MAX_INF_SIZE

log = logging.getLogger(__name__)

CANCEL, TIMEOUT = "cancel", "timeout"
_VERIFY, _MODIFY = b"\x00", b"\x01"
# Timeouts, validation and prompts are skipped. The driver always sends all three prompts' indexes.
_VERIFY_FIELDS = struct.Struct("2x3s2B5x3s")
_MODIFY_FIELDS = struct.Struct("2x3s2B2BB7x3s")
_ASKS_FOR_OLD = 0x02
_DIGITS = {0: "{:08b}", 1: "{:04b}", 2: "0011{:04b}"}  # Binary, BCD, ASCII.


class NoEntry(Exception):
    def __init__(self, *, cancelled: bool) -> None:
        self.cancelled = cancelled


class Keypad:
    """Each prompt takes the next entry. With none left, the last digits are typed again."""

    def __init__(self, first_pin: Callable[[], str | None]) -> None:
        self._entries: deque[str] = deque()
        self._last: str | None = None
        self._first_pin = first_pin

    def enter(self, *entries: str) -> None:
        """Digits, "cancel" or "timeout". A new PIN is entered once, and confirms itself."""
        for entry in entries:
            if not isinstance(entry, str) or not re.fullmatch(f"[0-9]+|{CANCEL}|{TIMEOUT}", entry):
                raise ReaderError(f"a PIN pad takes digits as text, {CANCEL!r} or {TIMEOUT!r}")
        self._entries += entries

    def cancel(self) -> None:
        self.enter(CANCEL)

    def time_out(self) -> None:
        self.enter(TIMEOUT)

    def clear(self) -> None:
        self._entries.clear()
        self._last = None

    def prompt(self, least: int, most: int) -> str:
        entry = self._entries.popleft() if self._entries else (self._last or self._first_pin())
        if entry is None or not entry.isdecimal():
            raise NoEntry(cancelled=entry == CANCEL)
        self._last = entry
        if not least <= len(entry) <= most:
            log.info("the PIN pad waits in vain for %d to %d digits", least, most)
            raise NoEntry(cancelled=False)
        return entry


def complete(request: bytes, keypad: Keypad) -> tuple[bytes, bytes]:
    """The T=1 prologue and the command, with the codes in it. ValueError if it is malformed."""
    fields = {_VERIFY: _VERIFY_FIELDS, _MODIFY: _MODIFY_FIELDS}.get(request[:1])
    if fields is None or len(request) < fields.size + HEADER_SIZE:
        raise ValueError("not a PIN operation")
    if fields is _VERIFY_FIELDS:
        formats, most, least, prologue = fields.unpack_from(request)
        offsets = [0]
    else:
        formats, old, new, most, least, confirm, prologue = fields.unpack_from(request)
        offsets = [old, new] if confirm & _ASKS_FOR_OLD else [new]
    template, layout = request[fields.size :], _Layout.parse(formats)
    data = template[HEADER_SIZE + 1 :]
    for offset in offsets:
        data = layout.insert(keypad.prompt(least, most), data, offset)
    if len(data) > MAX_INF_SIZE - HEADER_SIZE - 1:
        raise ValueError("too long for one block")
    return prologue, template[:HEADER_SIZE] + bytes([len(data)]) + data


class _Layout(NamedTuple):
    """Positions and sizes are in bits."""

    digit: str
    position: int
    size: int
    right_justified: bool
    length_position: int
    length_size: int

    @staticmethod
    def parse(formats: bytes) -> "_Layout":
        """Decode CCID's bmFormatString, bmPINBlockString and bmPINLengthFormat."""
        string, block, length = formats
        if string & 0x03 not in _DIGITS:
            raise ValueError("no such coding of digits")
        return _Layout(
            digit=_DIGITS[string & 0x03],
            position=(string >> 3 & 0x0F) * (8 if string & 0x80 else 1),
            size=(block & 0x0F) * 8,
            right_justified=bool(string & 0x04),
            length_position=(length & 0x0F) * (8 if length & 0x10 else 1),
            length_size=block >> 4,
        )

    def insert(self, pin: str, data: bytes, offset: int) -> bytes:
        digits = "".join(self.digit.format(int(digit)) for digit in pin)
        bits = "".join(f"{byte:08b}" for byte in data)
        # With no PIN block to fill, a code is appended to the data without padding.
        start = 8 * offset + self.position if self.size else max(len(bits), self.position)
        if self.right_justified and self.size:
            start += max(self.size - len(digits), 0)
        bits = _overwrite(bits, start, digits)
        if self.length_size:
            length = f"{len(pin):0{self.length_size}b}"[-self.length_size :]
            bits = _overwrite(bits, 8 * offset + self.length_position, length)
        return int("0" + bits, 2).to_bytes(len(bits) // 8)


def _overwrite(bits: str, start: int, new: str) -> str:
    end = start + len(new)
    bits = bits.ljust(end + -end % 8, "1")
    return bits[:start] + new + bits[end:]
