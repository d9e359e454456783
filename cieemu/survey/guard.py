"""The only way from a survey to a card."""

from collections.abc import Iterable
from typing import Protocol

from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import CLA_CHAINING, MAX_SHORT_LE, Command, Ins, Response
from cieemu.iso7816.contactless import CLA_READER
from cieemu.iso7816.status import Refusal
from cieemu.terminal.channel import Channel

HARMLESS = frozenset(
    {
        (0, Ins.SELECT),
        (CLA_CHAINING, Ins.SELECT),
        (0, Ins.READ_BINARY),
        (0, Ins.GET_DATA),
        (0, Ins.GET_DATA_ODD),
        (0, Ins.GET_CHALLENGE),
        (0, Ins.GET_RESPONSE),
        (CLA_READER, Ins.GET_DATA),
    }
)
"""The classes and instructions that neither store anything nor spend a try."""

_GET_RESPONSES = frozenset(
    Command.of(Ins.GET_RESPONSE, 0, le=size).encode() for size in range(1, MAX_SHORT_LE + 1)
)


class Link(Protocol):
    """A card in a reader, or one of ours."""

    def reset(self) -> bytes:
        """Returns the ATR."""

    def transmit(self, apdu: bytes, /) -> bytes: ...


class Forbidden(TerminalError):
    """A survey was about to send a command that it must not. Nothing was sent."""


class Guard:
    """Passes on the listed commands and GET RESPONSE, byte for byte, and nothing else."""

    def __init__(self, link: Link, listed: Iterable[bytes]) -> None:
        self._link = link
        self._listed = frozenset(listed) | _GET_RESPONSES
        for apdu in self._listed - _GET_RESPONSES:
            if not _is_harmless(apdu):
                raise Forbidden(f"a survey cannot list {apdu.hex().upper()}: it may change a card")

    def reset(self) -> bytes:
        return self._link.reset()

    def transmit(self, apdu: bytes, /) -> bytes:
        if apdu not in self._listed:
            raise Forbidden(f"{apdu.hex().upper()} is not on the survey's list, and was not sent")
        return self._link.transmit(apdu)

    def send(self, command: Command, *, gets_response: bool = True) -> Response:
        channel = Channel(self)
        return (
            channel.send_plain(command) if gets_response else channel.send_bytes(command.encode())
        )


def _is_harmless(apdu: bytes) -> bool:
    try:
        command = Command.parse(apdu)
    except Refusal:
        return False
    return (command.cla, command.ins) in HARMLESS
