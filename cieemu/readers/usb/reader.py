"""One USB reader: its card and firmware, which outlast the hosts that attach it."""

import threading
from collections import deque
from collections.abc import Callable

from cieemu.readers.disturbances import Disturbance
from cieemu.readers.serial import ccid
from cieemu.readers.serial.frames import Message
from cieemu.readers.serial.line import Line
from cieemu.readers.slot import Icc
from cieemu.readers.usb.descriptors import Identity

_ABORT = 0x72  # The request that follows an abort on endpoint 0 (CCID 1.1, section 5.3.1).
_SWAP_TIMEOUT = 2  # Seconds that a card waits for the host to find the slot empty.
_DETACH_TIMEOUT = 0.5  # Seconds that a host waits for the one before it to be gone.


class Reader:
    def __init__(self, identity: Identity) -> None:
        self.identity = identity
        self.disturbances: deque[Disturbance] = deque()
        self._ccid = ccid.Ccid(keypad=None)
        self._attached = threading.Lock()
        self._on_move: Callable[[], None] | None = None
        self._host_knows_no_card = threading.Event()
        self._host_knows_no_card.set()

    @property
    def has_card(self) -> bool:
        return self._ccid.line is not None

    def insert(self, card: Icc) -> None:
        # pcscd looks at the slot when it is notified. It would take a new card for the old one.
        self._host_knows_no_card.wait(_SWAP_TIMEOUT)
        self._ccid.line = Line(card, self.disturbances)
        self._tell_host()

    def remove(self) -> None:
        line, self._ccid.line = self._ccid.line, None
        if line:
            line.power_off()
        self._tell_host()

    def attach(self, on_move: Callable[[], None]) -> bool:
        """Returns False if another host has the reader. `on_move` is called as a card moves."""
        if not self._attached.acquire(timeout=_DETACH_TIMEOUT):
            return False
        self._on_move = on_move
        return True

    def power_off(self) -> None:
        """This also ends a command that a fault delays."""
        if line := self._ccid.line:
            line.power_off()

    def detach(self) -> None:
        self._on_move = None
        self.power_off()
        self._host_knows_no_card.set()
        self._attached.release()

    def run(self, command: Message) -> Message:
        if command.kind == _ABORT:  # Nothing is running by now, so the slot's status answers it.
            command = command._replace(kind=ccid.Request.GET_SLOT_STATUS)
        reply = self._ccid.reply(command)
        if ccid.shows_card(reply):
            self._host_knows_no_card.clear()
        elif command.kind == ccid.Request.GET_SLOT_STATUS:
            self._host_knows_no_card.set()
        return reply

    def _tell_host(self) -> None:
        if on_move := self._on_move:
            on_move()
