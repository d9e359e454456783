"""USB readers that other machines attach, as a set of readers."""

import ipaddress
import logging
import socket
from collections.abc import Sequence
from contextlib import ExitStack

from cieemu import listening
from cieemu.card import Card
from cieemu.errors import ReaderError
from cieemu.readers.disturbances import Disturbance
from cieemu.readers.kinds import USB_IDS
from cieemu.readers.memory import MemoryReaders
from cieemu.readers.serial.line import LineFault
from cieemu.readers.usb.descriptors import Identity
from cieemu.readers.usb.reader import Reader
from cieemu.readers.usb.server import Server
from cieemu.readers.usb.usbip import UsbIp, bus_id
from cieemu.readers.usb.usbredir import UsbRedir

log = logging.getLogger(__name__)

PORT_VARIABLE = "CIEEMU_USB_PORT"


class UsbReaders(MemoryReaders):
    """A reader for each card. `transport` is "usbip" or "usbredir", and port 0 takes free ones.

    USB/IP offers all readers at one port. With usbredir each further reader takes the next port.
    """

    def __init__(
        self,
        cards: Sequence[Card | None],
        transport: str,
        host: str = listening.LOOPBACK,
        port: int = 0,
        ids: str = USB_IDS,
    ) -> None:
        slots = range(len(cards) or 1)
        self._readers = [Reader(Identity.of(ids, f"CIEEMU{slot}")) for slot in slots]
        super().__init__(*cards)
        self.ports: list[int] = []
        """Where each reader is."""
        with ExitStack() as stack:
            if transport == "usbip":
                server = Server(_listen(host, port), UsbIp, self._readers)
                stack.callback(server.close)
                self.ports = [server.port for _ in slots]
                self._names = [f"usbip {bus_id(slot)} at {host}:{server.port}" for slot in slots]
            elif transport == "usbredir":
                for slot, reader in enumerate(self._readers):
                    server = Server(_listen(host, port + slot if port else 0), UsbRedir, [reader])
                    stack.callback(server.close)
                    self.ports.append(server.port)
                self._names = [f"usbredir at {host}:{each}" for each in self.ports]
            else:
                raise ReaderError(f"there is no transport {transport!r}; expected usbip, usbredir")
            self._servers = stack.pop_all()

    @property
    def names(self) -> list[str]:
        """Where a host finds each reader. What it then calls them is up to its driver."""
        return self._names.copy()

    @property
    def cards(self) -> list[Card | None]:
        """A fault can pull a card out."""
        held = zip(super().cards, self._readers, strict=True)
        return [card if reader.has_card else None for card, reader in held]

    @property
    def variables(self) -> dict[str, str]:
        """What tells a client's script where the readers are."""
        numbered = {f"{PORT_VARIABLE}_{slot}": str(port) for slot, port in enumerate(self.ports)}
        return {PORT_VARIABLE: str(self.ports[0]), **numbered}

    def disturb(self, fault: str, *, count: int = 1, after: int = 0, slot: int = 0) -> None:
        """Have a fault hit `count` T=1 blocks in a row, once `after` blocks have passed."""
        self._check(slot)
        self._readers[slot].disturbances.append(Disturbance.of(LineFault, fault, count, after))

    def close(self) -> None:
        self._servers.close()
        super().close()

    def _connect(self, card: Card, slot: int) -> None:
        self._readers[slot].insert(card)

    def _disconnect(self, card: Card, slot: int) -> None:
        self._readers[slot].remove()
        super()._disconnect(card, slot)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = listening.listen(host, port)
    except (OSError, OverflowError) as error:
        why = getattr(error, "strerror", None) or "there is no such port"
        raise ReaderError(f"{host}:{port}: {why.lower()}") from None
    address, port, *_ = listener.getsockname()
    if not ipaddress.ip_address(address).is_loopback:
        log.warning(
            "the USB reader has no authentication or encryption: whoever reaches %s:%d can use "
            "its cards, and whoever is on the way can read their PINs",
            address,
            port,
        )
    return listener
