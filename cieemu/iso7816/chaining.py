"""Command chaining (ISO 7816-4 section 5.3.3): one command's data, sent in several."""

from attrs import define, field

from cieemu.iso7816.apdu import CLA_CHAINING, CLA_PROPRIETARY, MAX_EXTENDED_LC, Command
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
        if (first := self._first) and command.header not in (
            first.header,
            first._replace(cla=first.cla ^ CLA_CHAINING).header,
        ):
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


def split(command: Command, size: int) -> list[Command]:
    """The command as a chain whose links carry at most `size` bytes."""
    *head, last = [command.data[at : at + size] for at in range(0, len(command.data) or 1, size)]
    link = command._replace(cla=command.cla | CLA_CHAINING, le=None)
    return [*(link._replace(data=part) for part in head), command._replace(data=last)]
