"""Commands to a card and its answers, whatever carries them."""

from collections.abc import Callable
from typing import Any, Protocol

from cieemu.errors import StatusError, TerminalError
from cieemu.iso7816 import status, tlv
from cieemu.iso7816.apdu import MAX_EXTENDED_LE, MAX_SHORT_LE, STATUS_SIZE, Command, Ins, Response
from cieemu.iso7816.files import Answer, Select
from cieemu.iso7816.status import SW

Protect = Callable[[Command], Response]
"""Sends a command under secure messaging, and returns the plain answer."""


class Transport(Protocol):
    """Takes bytes and returns bytes, as `cieemu.Card` does. A pyscard connection will do too."""

    def transmit(self, apdu: Any, /) -> Any: ...


class Channel:
    """A connection to a card. The clients of several applications may share one."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.protect: Protect | None = None
        """Set while a secure channel is open."""

    @staticmethod
    def over(transport: "Transport | Channel") -> "Channel":
        return transport if isinstance(transport, Channel) else Channel(transport)

    def send(self, command: Command) -> Response:
        """Sends a command. After 6Cxx, an unprotected one goes once more with that Le."""
        if self.protect:
            return self.protect(command)
        response = self.send_plain(command)
        if (le := status.exact_le(response.status)) is None:
            return response
        return self.send_plain(command._replace(le=le or MAX_SHORT_LE))

    def expect(self, purpose: str, command: Command) -> bytes:
        """The data of an answer that must be a success. `purpose` completes "the card cannot"."""
        return success(purpose, self.send(command))

    def select(self, mode: Select, name: bytes) -> None:
        command = Command(0, Ins.SELECT, mode, Answer.NOTHING, name)
        self.expect(f"select {name.hex().upper()}", command)

    def send_plain(self, command: Command) -> Response:
        """Sends a command unprotected, and fetches the rest of its answer with GET RESPONSE."""
        response = self.send_bytes(command.encode())
        data = response.data
        while (waiting := status.bytes_waiting(response.status)) is not None:
            fetch = Command(0, Ins.GET_RESPONSE, 0, 0, le=waiting or MAX_SHORT_LE)
            response = self.send_bytes(fetch.encode())
            data += response.data
            stuck = not response.data and status.bytes_waiting(response.status) is not None
            if stuck or len(data) > MAX_EXTENDED_LE:
                raise TerminalError("the card's answer never ends")
        return response._replace(data=data)

    def send_bytes(self, apdu: bytes) -> Response:
        transport: Any = self.transport
        if hasattr(transport, "exchange"):  # One of our cards, which gives its reasons.
            response: Response = transport.exchange(apdu)
            return response
        if hasattr(transport, "getATR"):  # pyscard takes and returns lists of integers.
            try:
                data, *word = transport.transmit(list(apdu))
            except Exception as error:  # pyscard is no dependency, so its classes are unknown here.
                raise TerminalError(f"the card does not answer: {error}") from error
            return Response(bytes(data), int.from_bytes(bytes(word)))
        if len(answer := bytes(transport.transmit(apdu))) < STATUS_SIZE:
            raise TerminalError("the card's answer has no status word")
        return Response.parse(answer)


def success(purpose: str, response: Response) -> bytes:
    if response.status != SW.OK:
        why = response.reason or status.meaning(response.status)
        message = f"the card cannot {purpose}: {response.status:04X}, {why}"
        is_blocked = response.status == SW.AUTHENTICATION_BLOCKED
        tries_left = 0 if is_blocked else status.tries_shown(response.status)
        raise StatusError(message, response.status, tries_left)
    return response.data


def value_at(data: bytes, *tags: int) -> bytes:
    """The value of an object in a card's answer, by the tags on the way to it."""
    for tag in tags:
        try:
            data = next(found.value for found in tlv.decode(data) if found.tag == tag)
        except (tlv.TlvError, StopIteration):
            raise TerminalError(f"the card's answer has no object {tag:02X}") from None
    return data
