"""The terminal's end of a secure channel."""

from cieemu.crypto.groups import Group
from cieemu.errors import TerminalError
from cieemu.iso7816 import chaining, security
from cieemu.iso7816.apdu import Command, Ins, Response
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.security import Crt, Mse
from cieemu.iso7816.status import SW, Refusal
from cieemu.terminal.channel import Channel


def protect(channel: Channel, secure: SecureChannel, link_size: int | None = None) -> None:
    """From now on, wrap every command. One with more data than `link_size` goes as a chain."""

    def exchange(command: Command) -> Response:
        sealed = channel.send_plain(secure.seal_command(command))
        if not sealed.data and sealed.status != SW.OK:  # The card has left the channel.
            channel.protect = None
            return sealed
        try:
            return secure.open_response(sealed.data)._replace(reason=sealed.reason)
        except Refusal as refusal:
            channel.protect = None
            raise TerminalError(f"the card's protected answer is wrong: {refusal.reason}") from None

    def send(command: Command) -> Response:
        for link in chaining.split(command, link_size) if link_size else [command]:
            if (response := exchange(link)).status != SW.OK:
                break
        return response

    channel.protect = send


def mse(mode: Mse, fields: dict[Crt, int | bytes]) -> Command:
    return Command.of(Ins.MANAGE_SECURITY_ENVIRONMENT, mode, security.crt(fields))


def get_challenge(channel: Channel, size: int) -> bytes:
    return channel.expect("give a challenge", Command.of(Ins.GET_CHALLENGE, 0, le=size))


def checked_key(group: Group, key: bytes) -> bytes:
    try:
        group.check(key)
    except ValueError as error:
        raise TerminalError(f"the card's public key is unfit: {error}") from None
    return key
