"""A client of pcscd, which uses libpcsclite as other clients do. Each failure is an OSError."""

import ctypes
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes import byref, c_char_p, c_long, c_ubyte, c_ulong, c_void_p

LIBRARY = "libpcsclite.so.1"
STOPPED = "pcscd has stopped"
_SCOPE_SYSTEM = c_ulong(2)
_SHARED, _DIRECT = (2, 3), (3, 0)
"""A mode of sharing, and the protocols that go with it."""
_LEAVE_CARD, _RESET_CARD = c_ulong(0), c_ulong(1)
_STATE_CHANGED, _STATE_EMPTY, _STATE_PRESENT, _STATE_EXCLUSIVE = 0x02, 0x10, 0x20, 0x80
_MAX_ATR_SIZE = 33
_MAX_ANSWER_SIZE = 258
_E_UNKNOWN_READER, _E_TIMEOUT, _E_UNSUPPORTED_FEATURE = 0x8010_0009, 0x8010_000A, 0x8010_001F
_OUT_OF_STEP = (_E_UNKNOWN_READER, _E_UNSUPPORTED_FEATURE)
"""If one of these has another cause, it comes back at every attempt."""
_ATTEMPTS = 5
_ERRORS = {
    _E_UNKNOWN_READER: "pcscd could not open the reader",
    _E_TIMEOUT: "pcscd did not see the change in time",
    0x8010_000B: "a client has the card to itself",
    0x8010_000C: "the reader is empty",
    0x8010_001E: "pcscd and libpcsclite speak different protocols; take both from one release",
}
_HANG_UPS = {
    0x8010_0013: "pcscd hung up",
    0x8010_001D: "pcscd does not answer",
    0x8010_006A: "polkit denies access to pcscd",  # Reported for any connection that is reset.
}


class HangUp(OSError):
    """pcscd dropped the connection. The message is the true cause only if pcscd is still alive."""


class _OutOfStep(OSError):
    """libpcsclite 2.5 mistakes an event for a reply if it comes as a wait begins."""


class _ReaderState(ctypes.Structure):
    _fields_ = (
        ("reader", c_char_p),
        ("user_data", c_void_p),
        ("current", c_ulong),
        ("event", c_ulong),
        ("atr_size", c_ulong),
        ("atr", c_ubyte * _MAX_ATR_SIZE),
    )


class _IoRequest(ctypes.Structure):
    _fields_ = (("protocol", c_ulong), ("size", c_ulong))


class _Client:
    def __init__(self, reader: str) -> None:
        self._library, self._reader = ctypes.CDLL(LIBRARY), reader
        self.context = c_long()
        self.state = _ReaderState(reader=reader.encode())

    def call(self, function: str, *arguments: object) -> None:
        if result := self._library[f"SCard{function}"](*arguments) & 0xFFFF_FFFF:
            raise self.failure(result)

    def failure(self, code: int) -> OSError:
        if code in _HANG_UPS:
            return HangUp(f"{self._reader}: {_HANG_UPS[code]}")
        kind = _OutOfStep if code in _OUT_OF_STEP else OSError
        return kind(f"{self._reader}: {_ERRORS.get(code, f'PC/SC error {code:08X}')}")

    def next_state(self, timeout: float) -> int:
        """Wait for the reader's state to change, and return it. The first call does not wait."""
        self.state.current = self.state.event & ~_STATE_CHANGED
        milliseconds = c_ulong(max(int(1000 * timeout), 0))
        self.call("GetStatusChange", self.context, milliseconds, byref(self.state), c_ulong(1))
        if not self.state.event & (_STATE_EMPTY | _STATE_PRESENT):
            # pcscd 1.9 lists a reader whose driver failed, and only a connection tells.
            self.call("Disconnect", self.connect(_DIRECT)[0], _LEAVE_CARD)
        return int(self.state.event)

    def connect(self, mode: tuple[int, int]) -> tuple[c_long, int]:
        """Returns the handle and the protocol."""
        card, protocol = c_long(), c_ulong()
        parameters = (self._reader.encode(), *map(c_ulong, mode))
        self.call("Connect", self.context, *parameters, byref(card), byref(protocol))
        return card, protocol.value


@contextmanager
def _client(reader: str) -> Iterator[_Client]:
    client = _Client(reader)
    client.call("EstablishContext", _SCOPE_SYSTEM, None, None, byref(client.context))
    try:
        yield client
    finally:
        with suppress(OSError):
            client.call("ReleaseContext", client.context)


def _with_retries(reader: str, action: Callable[[_Client], bool]) -> bool:
    """Run the action, again with a new context if need be: one out of step never recovers."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(_OutOfStep), _client(reader) as client:
            return action(client)
    with _client(reader) as client:
        return action(client)


def wait(reader: str, present: bool, timeout: float) -> None:
    """Wait until the reader holds a card, or none."""
    deadline, wanted = time.monotonic() + timeout, _STATE_PRESENT if present else _STATE_EMPTY

    def action(client: _Client) -> bool:
        while not client.next_state(deadline - time.monotonic()) & wanted:
            if time.monotonic() > deadline:
                raise client.failure(_E_TIMEOUT)
        return True

    _with_retries(reader, action)


def is_reserved(reader: str) -> bool:
    return _with_retries(reader, lambda client: bool(client.next_state(0) & _STATE_EXCLUSIVE))


def transmit_and_reset(reader: str, commands: Sequence[bytes]) -> list[bytes]:
    answers = []
    with _client(reader) as client:
        card, protocol = client.connect(_SHARED)
        request = byref(_IoRequest(protocol, ctypes.sizeof(_IoRequest)))
        for command in commands:
            answer, size = ctypes.create_string_buffer(_MAX_ANSWER_SIZE), c_ulong(_MAX_ANSWER_SIZE)
            sent = (command, c_ulong(len(command)))
            client.call("Transmit", card, request, *sent, None, answer, byref(size))
            answers.append(answer.raw[: size.value])
        client.call("Disconnect", card, _RESET_CARD)
    return answers
