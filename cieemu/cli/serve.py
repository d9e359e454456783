import socket
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING

import click

import cieemu
from cieemu import listening
from cieemu.cli import options, web
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_at_once, printable, say, wait_until_stopped
from cieemu.errors import ReaderError
from cieemu.readers import kinds, vpcd

if TYPE_CHECKING:
    from cieemu.readers.interface import Readers

_LAST_PORT = 0xFFFF
_PORTS = {"vpcd": vpcd.PORT, **kinds.USB_PORTS}


@click.command()
@click.argument(
    "names", metavar="CARD...", nargs=-1, required=True, shell_complete=options.complete_card
)
@click.option(
    "--reader",
    type=click.Choice(list(_PORTS)),
    default="vpcd",
    show_default=True,
    help="Use vpcd's reader, or a USB reader that another machine attaches.",
)
@click.option(
    "--host",
    default=vpcd.LOOPBACK,
    show_default=True,
    help="Connect to vpcd, or listen, at this address.",
)
@click.option(
    "--port",
    type=click.IntRange(1, _LAST_PORT),
    show_default=", ".join(f"{port} for {kind}" for kind, port in _PORTS.items()),
    help="Give the first card this port. Further cards take the next, except with usbip.",
)
@click.option("--listen", is_flag=True, help="Wait for a vpcd in reverse mode to connect.")
@click.option(
    "--usb-id",
    metavar="VENDOR:PRODUCT",
    show_default=kinds.USB_IDS,
    help="Give the USB reader these ids.",
)
@options.discard
@options.tracing
@options.issuing
@web.serving
def serve(
    names: tuple[str, ...],
    reader: str,
    host: str,
    port: int | None,
    listen: bool,
    usb_id: str | None,
    discard: bool,
    tracing: options.Tracing,
    issuing: Issuing,
    serving: web.Serving,
) -> None:
    """Put cards into the vpcd reader of a pcscd, or USB readers.

    It runs until stopped.
    """
    is_usb = reader in kinds.USB_PORTS
    if listen and is_usb:
        raise click.UsageError(f"--listen is for vpcd; {reader} always listens")
    if usb_id is not None and not is_usb:
        raise click.UsageError("--usb-id needs --reader usbip or usbredir")
    port = port or _PORTS[reader]
    if reader != "usbip" and port + len(names) - 1 > _LAST_PORT:
        raise ReaderError(f"{len(names)} cards need more ports than there are from {port}")
    from cieemu.readers.controller import Controller

    with ExitStack() as stack:
        cards, authority = stack.enter_context(issuing.sharing(names, discard=discard))
        trace = stack.enter_context(tracing.of(cards))
        may_announce = threading.Event()  # The URL is to be the first line.
        if is_usb:
            from cieemu.readers.usb.readers import UsbReaders

            ids = kinds.USB_IDS if usb_id is None else usb_id
            readers: Readers = UsbReaders(cards, reader, host, port, ids)
        else:
            readers = _vpcd_links(stack, cards, host, port, listen, may_announce)
        stack.enter_context(closing(readers))
        stack.callback(may_announce.set)
        controller = Controller(readers, authority, is_temporary=not issuing.authority)
        stack.enter_context(controller)
        if trace:
            stack.enter_context(controller.following(trace.follow))
        for url in stack.enter_context(serving.of(controller)).values():
            print_at_once(url, sys.stdout)
        may_announce.set()
        if is_usb:
            for name, card in zip(readers.names, cards, strict=True):
                print_at_once(printable(f"{name} holds {card}"), sys.stdout)
        wait_until_stopped()


def _vpcd_links(
    stack: ExitStack,
    cards: Sequence["cieemu.Card"],
    host: str,
    port: int,
    listen: bool,
    may_announce: threading.Event,
) -> "Readers":
    from cieemu.readers.vpcd_links import VpcdLinks

    ports = range(port, port + len(cards))
    dials = {f"{host}:{each}": _dial(stack, host, each, listen) for each in ports}
    return VpcdLinks(cards, dials, partial(_announce, may_announce, host, ports))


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
