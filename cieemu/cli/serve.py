import socket
import sys
import threading
from contextlib import ExitStack, closing
from functools import partial

import click

import cieemu
from cieemu import listening
from cieemu.cli import options, web
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_at_once, printable, say, wait_until_stopped
from cieemu.errors import ReaderError
from cieemu.readers import vpcd

_LAST_PORT = 0xFFFF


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
@web.serving
def serve(
    names: tuple[str, ...],
    host: str,
    port: int,
    listen: bool,
    discard: bool,
    tracing: options.Tracing,
    issuing: Issuing,
    serving: web.Serving,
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
        may_announce = threading.Event()  # The URL is to be the first line.
        links = VpcdLinks(cards, dials, partial(_announce, may_announce, host, ports))
        stack.enter_context(closing(links))
        stack.callback(may_announce.set)
        controller = Controller(links, authority, is_temporary=not issuing.authority)
        stack.enter_context(controller)
        if trace:
            stack.enter_context(controller.following(trace.follow))
        for url in stack.enter_context(serving.of(controller)).values():
            print_at_once(url, sys.stdout)
        may_announce.set()
        wait_until_stopped()


def _dial(stack: ExitStack, host: str, port: int, listen: bool) -> vpcd.Dial:
    try:
        socket.getaddrinfo(host, port)  # A host that is unknown is a mistake, not worth a wait.
        if not listen:
            return vpcd.connecting(host, port)
        return vpcd.accepting(stack.enter_context(listening.listen(host, port)))
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or "not a host's name"
        raise ReaderError(f"{host}:{port}: {why.partition(' (')[0].lower()}") from None


def _announce(
    may_announce: threading.Event,
    host: str,
    ports: range,
    card: "cieemu.Card",
    slot: int,
    connected: bool,
) -> None:
    may_announce.wait()
    port = ports[slot]
    if connected:
        reader = vpcd.reader_name(port)
        print_at_once(printable(f"{reader} at {host}:{port} holds {card}"), sys.stdout)
    else:
        say(f"{card} is waiting for pcscd and vpcd at {host}:{port}")
        if host == vpcd.LOOPBACK and sys.platform != "linux":  # Linux starts pcscd on demand.
            say(vpcd.advice(port))
