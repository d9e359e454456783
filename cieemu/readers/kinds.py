"""The readers that `--reader` chooses from. Each is imported only when it is chosen."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cieemu.errors import ReaderError

if TYPE_CHECKING:
    from cieemu.card import Card
    from cieemu.readers.interface import Readers


class Started(NamedTuple):
    """Readers that a client on this host finds through its environment."""

    readers: "Readers"
    variables: dict[str, str]
    """What points a client at them."""
    folder: Path | None = None
    """A folder of their own, if they have one. Only its owner can enter it."""


def _private_pcscd(cards: Sequence["Card"], kind: str | None) -> Started:
    from cieemu.readers.pcscd.daemon import SOCKET_VARIABLE
    from cieemu.readers.virtual import VirtualReader

    readers = VirtualReader(*cards, reader=kind)
    return Started(readers, {SOCKET_VARIABLE: readers.pcscd.socket_path}, readers.pcscd.folder)


def _nfcpy(cards: Sequence["Card"], _: str) -> Started:
    from cieemu.readers.nfc.udp import NfcpyReaders

    readers = NfcpyReaders(*cards)
    return Started(readers, readers.variables)


def _pn532(cards: Sequence["Card"], _: str) -> Started:
    from cieemu.readers.pn532.reader import Pn532Readers

    readers = Pn532Readers(*cards)
    return Started(readers, readers.variables)


def _usb(cards: Sequence["Card"], transport: str) -> Started:
    from cieemu.readers.usb.readers import UsbReaders

    readers = UsbReaders(cards, transport)
    return Started(readers, readers.variables)


KINDS: dict[str, Callable[[Sequence["Card"], str], Started]] = {
    "serial": _private_pcscd,
    "pinpad": _private_pcscd,
    "vpcd": _private_pcscd,
    "pn532": _pn532,
    "nfcpy": _nfcpy,
    "usbip": _usb,
    "usbredir": _usb,
}

USB_PORTS = {"usbip": 3240, "usbredir": 4000}
"""The kinds that `serve` offers to other machines, and their usual ports."""
USB_IDS = "08e6:3437"
"""A GemPC Twin's, because libccid opens only the readers on its list."""


def require_system(kind: str | None) -> None:
    """`run` and `start` supervise processes in Linux's own ways, even where no pcscd is needed."""
    if kind is None or KINDS[kind] is _private_pcscd:
        from cieemu.readers.pcscd import host

        host.require_linux()
    elif not sys.platform.startswith("linux"):
        raise ReaderError("`run` and `start` need Linux; cieemu.NfcpyReaders works everywhere")


def start(cards: Sequence["Card"], kind: str | None) -> Started:
    """Without a kind, the private pcscd takes the one whose driver works."""
    return KINDS[kind](cards, kind) if kind else _private_pcscd(cards, None)
