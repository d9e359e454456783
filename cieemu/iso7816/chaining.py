"""Chaining (ISO 7816-4 sections 5.3.3 and 5.3.4): a command or an answer sent in pieces."""

from attrs import define, field

from cieemu.iso7816 import status
from cieemu.iso7816.apdu import (
    CLA_CHAINING,
    CLA_PROPRIETARY,
    MAX_EXTENDED_LC,
    MAX_SHORT_LE,
    Command,
    Response,
)
from cieemu.iso7816.status import SW, Refusal


def is_link(command: Command) -> bool:
    """Whether more of this command is to come. Proprietary classes use the bit otherwise."""
    return command.cla & (CLA_PROPRIETARY | CLA_CHAINING) == CLA_CHAINING


@define
class Chain:
    """The links received so far. A refusal drops them."""

    _first: Command | None = None
    _data: bytearray = field(factory=bytearray)

    def check_next(self, command: Command) -> None:
        """Refuse a command that interrupts a chain."""
        if (first := self._first) is None:
            return
        last = first._replace(cla=first.cla & ~CLA_CHAINING)
        if command.header not in (first.header, last.header):
            self._take()
            raise Refusal(
                SW.LAST_COMMAND_EXPECTED, f"the chain of {first.header.hex().upper()} was left open"
            )

    def join(self, command: Command) -> Command | None:
        """The whole command, or None while more of it is to come."""
        if self._first is None and not is_link(command):
            return command
        self._first = self._first or command
        self._data += command.data
        if len(self._data) > MAX_EXTENDED_LC:
            self._take()
            raise Refusal(SW.WRONG_LENGTH, f"a chain carries at most {MAX_EXTENDED_LC} bytes")
        return None if is_link(command) else command._replace(data=self._take())

    def _take(self) -> bytes:
        data, self._first, self._data = self._data, None, bytearray()
        return bytes(data)


@define
class Remainder:
    """The part of an answer that waits for GET RESPONSE."""

    _rest: Response | None = None

    @property
    def is_waiting(self) -> bool:
        return self._rest is not None

    def clear(self) -> None:
        self._rest = None

    def first_piece(self, response: Response, le: int | None) -> Response:
        """Clients leave Le out or get it wrong, so one below 256 counts as 256."""
        return self.piece(response, max(le or 0, MAX_SHORT_LE))

    def get_response(self, command: Command) -> Response:
        if command.p1p2:
            raise Refusal(SW.INCORRECT_P1_P2, "the P1-P2 of GET RESPONSE is 0000")
        if self._rest is None:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "no answer is waiting for GET RESPONSE")
        return self.piece(self._rest, command.le or MAX_SHORT_LE)

    def piece(self, response: Response, size: int) -> Response:
        if len(response.data) <= size:
            self._rest = None
            return response
        self._rest = Response(response.data[size:], response.status, response.reason)
        more_data = status.more_data(len(self._rest.data))
        return response._replace(data=response.data[:size], status=more_data)


def split(command: Command, size: int) -> list[Command]:
    """The command as a chain whose links carry at most `size` bytes."""
    *head, last = [command.data[at : at + size] for at in range(0, len(command.data) or 1, size)]
    link = command._replace(cla=command.cla | CLA_CHAINING, le=None)
    return [*(link._replace(data=part) for part in head), command._replace(data=last)]
