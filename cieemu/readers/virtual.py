"""Cards in the readers of a private pcscd."""

import logging
import os
import re
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Self

from cieemu.errors import ReaderError
from cieemu.readers import threads
from cieemu.readers.disturbances import Disturbance
from cieemu.readers.interface import insertable
from cieemu.readers.pcscd import host
from cieemu.readers.pcscd.daemon import SOCKET_VARIABLE, Pcscd
from cieemu.readers.pcscd.winscard import STOPPED
from cieemu.readers.serial.line import LineFault
from cieemu.readers.serial.pinpad import Keypad
from cieemu.readers.serial.slot import DRIVER as SERIAL_DRIVER
from cieemu.readers.serial.slot import SerialSlot, crashing_release
from cieemu.readers.slot import Slot
from cieemu.readers.vpcd_slot import DRIVER as VPCD_DRIVER
from cieemu.readers.vpcd_slot import VpcdSlot

if TYPE_CHECKING:
    from cieemu.card import Card

log = logging.getLogger(__name__)

KINDS = ("serial", "pinpad", "vpcd")
MAX_READERS = 16
"""pcscd's own limit before 2.5."""
_FAULT = re.compile(r"signal (4|6|7|8|11):")
"""The supervisor's line in pcscd's log for SIGILL, SIGABRT, SIGBUS, SIGFPE or SIGSEGV."""


class DriverCrashError(ReaderError):
    def __init__(self) -> None:
        release = crashing_release()
        package = f"libccid {release}" if release else "libccid"
        self.summary = f"the serial driver of {package} crashes pcscd"
        super().__init__(
            f"{self.summary}; use the vpcd reader ({VPCD_DRIVER.package}), "
            "or name another release's folder in CIEEMU_DRIVERS"
        )


class VirtualReader:
    """A pcscd of its own, with a reader for each card. It is ready once pcscd has seen them all.

    A card of None leaves its reader empty. `reader` is "serial", "pinpad" or "vpcd".
    `close`, or the end of a `with`, stops it all.
    """

    def __init__(self, *cards: "Card | None", reader: str | None = None) -> None:
        self.kind = reader or default_kind()
        self._cards = list(cards or [None])
        self._last = self._cards.copy()
        self._lock = threading.RLock()
        self._check()
        self._keypad = Keypad(partial(_first_pin, self._cards)) if self.kind == "pinpad" else None
        try:
            self._open()
        except DriverCrashError as crash:
            if reader or not VPCD_DRIVER.find():
                raise
            log.warning("using the vpcd reader, because %s", crash.summary)
            self.kind = "vpcd"
            self._open()

    @property
    def env(self) -> dict[str, str]:
        """This process's environment, with what points a PC/SC client at these readers."""
        return {**os.environ, SOCKET_VARIABLE: self._pcscd.socket_path}

    @property
    def names(self) -> list[str]:
        """The readers, as clients list them."""
        return [slot.name for slot in self._slots]

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def cards(self) -> "list[Card | None]":
        pairs = zip(self._cards, self._slots, strict=True)
        return [card if slot.is_occupied else None for card, slot in pairs]

    @property
    def card(self) -> "Card | None":
        return self.cards[0]

    @property
    def pcscd(self) -> Pcscd:
        return self._pcscd

    @property
    def keypad(self) -> Keypad:
        """The keypad of a PIN pad. By default it types the first card's own PIN."""
        if self._keypad is None:
            raise ReaderError(f"the {self.kind} reader has no keys; the pinpad reader has")
        return self._keypad

    def disturb(self, fault: str, *, count: int = 1, after: int = 0, slot: int = 0) -> None:
        """Have a fault hit `count` T=1 blocks in a row, once `after` blocks have passed."""
        if not isinstance(reader := self._slot(slot), SerialSlot):
            raise ReaderError("vpcd carries no T=1 blocks; line faults need the serial reader")
        reader.disturbances.append(Disturbance.of(LineFault, fault, count, after))

    def calm(self) -> None:
        """Drop the line faults that have not hit yet, and what the PIN pad was told to type."""
        for slot in self._slots:
            if isinstance(slot, SerialSlot):
                slot.disturbances.clear()
        if self._keypad:
            self._keypad.clear()

    def remove(self, slot: int = 0) -> "Card | None":
        """Take a reader's card out. Returns it once pcscd has seen it go."""
        with self._lock:
            reader = self._slot(slot)
            reader.remove()
            card, self._cards[slot] = self._cards[slot], None
            self._pcscd.wait(reader.name, present=False)
            return card

    def insert(self, card: "Card | None" = None, slot: int = 0) -> None:
        """Put a card in, by default the last one that was there. Returns once pcscd has seen it.

        A card that is in the way comes out first.
        """
        with self._lock:
            reader = self._slot(slot)
            card = insertable(card or self._last[slot], slot, self.cards)
            self.remove(slot)
            reader.insert(card, self._pcscd)
            self._cards[slot] = self._last[slot] = card
            self._pcscd.wait(reader.name, present=True)

    def reset(self, slot: int = 0) -> None:
        """Reset the card as another program would. Connected clients get SCARD_W_RESET_CARD."""
        self.card_in(slot)
        self._pcscd.transmit_and_reset(self.names[slot])

    def card_in(self, slot: int) -> "Card":
        self._slot(slot)
        if (card := self.cards[slot]) is None:
            raise ReaderError(f"reader {slot} is empty")
        return card

    @property
    def is_open(self) -> bool:
        return self._close.alive

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self) -> None:
        host.require_linux()
        if self.kind not in KINDS:
            raise ReaderError(f"there is no reader {self.kind!r}; expected {', '.join(KINDS)}")
        if len(self._cards) > MAX_READERS:
            raise ReaderError(f"a private pcscd takes at most {MAX_READERS} readers")
        cards = [card for card in self._cards if card is not None]
        for card in cards:
            if not hasattr(card, "transmit"):
                raise ReaderError(f"expected a card, not {card!r}; cieemu.issue makes one")
        if len(set(cards)) < len(cards):
            raise ReaderError("a card cannot be in two readers; Card.copy makes another")

    def _open(self) -> None:
        threads.share_one_heap()
        with ExitStack() as stack:
            self._slots: list[Slot] = []
            for slot in self._make_slots():
                self._slots.append(slot)
                stack.callback(slot.close)
            self._pcscd = Pcscd([slot.entry for slot in self._slots if slot.entry])
            stack.callback(self._pcscd.close)
            self._start()
            self._close = weakref.finalize(self, stack.pop_all().close)

    def _make_slots(self) -> Iterator[Slot]:
        previous = None
        for index in range(len(self._cards)):
            if self.kind == "vpcd":
                previous = VpcdSlot(previous)
                yield previous
            else:
                yield SerialSlot(index, self._keypad)

    def _start(self) -> None:
        for slot, card in zip(self._slots, self._cards, strict=True):
            if card is not None:
                slot.insert(card, self._pcscd)
        self._pcscd.start()
        if self.kind == "vpcd" and self._pcscd.refusal:
            log.warning(
                "this host allows no network namespace, so vpcd listens on every interface, "
                "and whoever connects to an empty slot becomes its card"
            )
        try:
            for slot, card in zip(self._slots, self._cards, strict=True):
                self._pcscd.wait(slot.name, present=card is not None)
        except ReaderError as error:
            if self.kind != "vpcd" and _is_driver_crash(error):
                raise DriverCrashError from error
            raise

    def _slot(self, index: int) -> Slot:
        if not self.is_open:
            raise ReaderError("the reader has been closed")
        if index not in range(len(self._slots)):
            raise ReaderError(f"there is no reader {index}; the last is {len(self._slots) - 1}")
        return self._slots[index]


def default_kind() -> str:
    """Prefer the serial reader, which opens no port, unless only vpcd has a working driver."""
    works = SERIAL_DRIVER.find() and not crashing_release()
    return "vpcd" if not works and VPCD_DRIVER.find() else "serial"


def _is_driver_crash(error: ReaderError) -> bool:
    """Whether pcscd died of a fault, or with a driver that is known to cause one."""
    message = str(error)
    return message.startswith(STOPPED) and bool(_FAULT.search(message) or crashing_release())


def _first_pin(cards: "list[Card | None]") -> str | None:
    return next((card.info.pin for card in cards if card), None)
