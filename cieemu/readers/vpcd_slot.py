"""vpcd as a reader of a private pcscd."""

import random
import socket
from contextlib import suppress

from cieemu.errors import ReaderError
from cieemu.readers import vpcd
from cieemu.readers.pcscd import host
from cieemu.readers.pcscd.daemon import Entry, Pcscd
from cieemu.readers.slot import Icc, Slot

DRIVER = host.Driver("libifdvpcd.so", package="vsmartcard-vpcd")
_SLOTS_PER_ENTRY = 2
# Below the range from which Linux hands ports out by itself.
_PORTS = range(20000, 32000, _SLOTS_PER_ENTRY)
_PORT_ATTEMPTS = 100


class VpcdSlot(Slot):
    def __init__(self, previous: "VpcdSlot | None") -> None:
        self._index: int = previous._index + 1 if previous else 0
        self._link: vpcd.Link | None = None
        number, position = divmod(self._index, _SLOTS_PER_ENTRY)
        title = f"Virtual PCD {number + 1}" if number else "Virtual PCD"
        self.name = f"{title} 00 {position:02}"
        self._port: int = previous._port + 1 if previous and position else _free_ports()
        # One instance of the driver has room for one entry, so each further entry loads a copy.
        entry = Entry(title, f"/dev/null:{self._port:#x}", DRIVER.require(), copy=number > 0)
        self.entry = None if position else entry

    @property
    def is_occupied(self) -> bool:
        return self._link is not None and self._link.is_open

    def insert(self, card: Icc, pcscd: Pcscd) -> None:
        self._link = vpcd.Link(card, lambda: pcscd.connect(self._port))

    def remove(self) -> None:
        if self._link:
            self._link.close()
            self._link = None


def _free_ports() -> int:
    """Return the first of two free ports in a row, in case pcscd shares the host's network."""
    for port in random.SystemRandom().sample(_PORTS, _PORT_ATTEMPTS):
        with suppress(OSError), socket.socket() as first, socket.socket() as second:
            first.bind((vpcd.LOOPBACK, port))
            second.bind((vpcd.LOOPBACK, port + 1))
            return port
    raise ReaderError("there is no free TCP port for vpcd")
