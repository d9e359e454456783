import socket
import sys
from contextlib import ExitStack, closing
from functools import partial

import click

import cieemu
from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_at_once, printable, say, wait_until_stopped
from cieemu.errors import ReaderError
from cieemu.readers import vpcd

_LAST_PORT = 0xFFFF
_DEFAULT_READERS = {vpcd.PORT: "Virtual PCD 00 00", vpcd.PORT + 1: "Virtual PCD 00 01"}


@click.command()
@click.argument(
    "names", metavar="CARD...", nargs=-1, required=True, shell_complete=options.complete_card
)
@click.option(
    "--host", default=vpcd.LOOPBACK, show_default=True, help="Where vpcd is, or where to listen."
)
@click.option(
    "--port",
    type=click.IntRange(1, _LAST_PORT),
    default=vpcd.PORT,
    show_default=True,
    help="The first card's; each further card takes the next.",
)
@click.option("--listen", is_flag=True, help="Wait for a vpcd in reverse mode to connect.")
@options.discard
@options.tracing
@options.issuing
def serve(
    names: tuple[str, ...],
    host: str,
    port: int,
    listen: bool,
    discard: bool,
    tracing: options.Tracing,
    issuing: Issuing,
) -> None:
    """Put cards into the vpcd reader of a pcscd that is already there, until stopped."""
    if port + len(names) - 1 > _LAST_PORT:
        raise ReaderError(f"{len(names)} cards need more ports than there are from {port}")
    from cieemu.readers.controller import Controller
    from cieemu.readers.vpcd_links import VpcdLinks

    with ExitStack() as stack:
        cards, authority = stack.enter_context(issuing.sharing(names, discard=discard))
        trace = stack.enter_context(tracing.of(cards))
        ports = range(port, port + len(cards))
        dials = {f"{host}:{each}": _dial(stack, host, each, listen) for each in ports}
        links = VpcdLinks(cards, dials, partial(_announce, host, ports))
        stack.enter_context(closing(links))
        controller = Controller(links, authority, is_temporary=not issuing.authority)
        stack.enter_context(controller)
        if trace:
            stack.enter_context(controller.following(trace.follow))
        wait_until_stopped()


def _dial(stack: ExitStack, host: str, port: int, listen: bool) -> vpcd.Dial:
    try:
        family, *_ = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not listen:
            return vpcd.connecting(host, port)
        listener = stack.enter_context(socket.create_server((host, port), family=family))
        return vpcd.accepting(listener)
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or "not a host's name"
        raise ReaderError(f"{host}:{port}: {why.partition(' (')[0].lower()}") from None


def _announce(host: str, ports: range, card: "cieemu.Card", slot: int, connected: bool) -> None:
    port = ports[slot]
    if connected:
        reader = _DEFAULT_READERS.get(port, "The vpcd reader")
        print_at_once(printable(f"{reader} at {host}:{port} holds {card}"), sys.stdout)
    else:
        say(f"{card} is waiting for pcscd and vpcd at {host}:{port}")
