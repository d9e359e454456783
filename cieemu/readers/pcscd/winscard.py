"""Asking pcscd what a reader holds, through the library that its clients use."""

import ctypes
import time
from ctypes import byref, c_char_p, c_long, c_ubyte, c_ulong, c_void_p

_SCOPE_SYSTEM = 2
_STATE_CHANGED, _STATE_EMPTY, _STATE_PRESENT = 0x02, 0x10, 0x20
_E_UNKNOWN_READER, _E_TIMEOUT = 0x8010_0009, 0x8010_000A
_MAX_ATR_SIZE = 33


class _ReaderState(ctypes.Structure):
    _fields_ = (
        ("reader", c_char_p),
        ("user_data", c_void_p),
        ("current", c_ulong),
        ("event", c_ulong),
        ("atr_size", c_ulong),
        ("atr", c_ubyte * _MAX_ATR_SIZE),
    )


def wait(reader: str, present: bool, timeout: float) -> None:
    """Until the reader holds a card, or none. Raises OSError if it never does."""
    library = ctypes.CDLL("libpcsclite.so.1")
    deadline = time.monotonic() + timeout
    context = c_long()
    if library.SCardEstablishContext(c_ulong(_SCOPE_SYSTEM), None, None, byref(context)):
        raise OSError("pcscd does not answer")
    try:
        state = _ReaderState(reader=reader.encode())
        while not state.event & (_STATE_PRESENT if present else _STATE_EMPTY):
            state.current = state.event & ~_STATE_CHANGED
            left = c_ulong(max(int(1000 * (deadline - time.monotonic())), 0))
            if result := library.SCardGetStatusChange(context, left, byref(state), c_ulong(1)):
                raise OSError(_explain(result & 0xFFFF_FFFF, reader, present))
    finally:
        library.SCardReleaseContext(context)


def _explain(result: int, reader: str, present: bool) -> str:
    if result == _E_TIMEOUT:
        return f"pcscd did not see the card {'enter' if present else 'leave'} {reader!r} in time"
    if result == _E_UNKNOWN_READER:
        return f"pcscd could not open the reader {reader!r}"
    return f"pcscd failed with {result:08X}"
