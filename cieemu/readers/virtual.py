"""Cards in the readers of a private pcscd."""

import logging
import os
import threading
import weakref
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from cieemu.errors import ReaderError
from cieemu.readers.pcscd import host
from cieemu.readers.pcscd.daemon import Pcscd
from cieemu.readers.slot import Slot
from cieemu.readers.vpcd_slot import VpcdSlot

if TYPE_CHECKING:
    from cieemu.card import Card

log = logging.getLogger(__name__)

KINDS = ("vpcd",)
MAX_READERS = 16
"""pcscd's own limit."""


class VirtualReader:
    """A pcscd of its own, with a reader for each card. It is ready once pcscd has seen them all.

    A card of None leaves its reader empty. `close`, or the end of a `with`, stops it all.
    """

    def __init__(self, *cards: "Card | None", reader: str | None = None) -> None:
        self.kind = reader or "vpcd"
        self._cards = list(cards or [None])
        self._last = self._cards.copy()
        self._lock = threading.RLock()
        self._check()
        with ExitStack() as stack:
            self._slots: list[Slot] = []
            slot = None
            for _ in self._cards:
                self._slots.append(slot := VpcdSlot(slot))
                stack.callback(slot.close)
            self._pcscd = Pcscd([slot.entry for slot in self._slots if slot.entry])
            stack.callback(self._pcscd.close)
            self._start()
            self._close = weakref.finalize(self, stack.pop_all().close)

    @property
    def env(self) -> dict[str, str]:
        """This process's environment, with what points a PC/SC client at these readers."""
        return {**os.environ, "PCSCLITE_CSOCK_NAME": self._pcscd.socket_path}

    @property
    def names(self) -> list[str]:
        """The readers, as clients list them."""
        return [slot.name for slot in self._slots]

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def cards(self) -> "list[Card | None]":
        return self._cards.copy()

    @property
    def card(self) -> "Card | None":
        return self._cards[0]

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
            card = card or self._last[slot]
            if card is None:
                raise ReaderError(f"reader {slot} has never held a card: say which to insert")
            if card is not self._cards[slot] and card in self._cards:
                raise ReaderError(f"{card} is in reader {self._cards.index(card)}")
            self.remove(slot)
            reader.insert(card, self._pcscd)
            self._cards[slot] = self._last[slot] = card
            self._pcscd.wait(reader.name, present=True)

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
            raise ReaderError(f"pcscd takes at most {MAX_READERS} readers")
        cards = [card for card in self._cards if card is not None]
        for card in cards:
            if not hasattr(card, "transmit"):
                raise ReaderError(f"expected a card, not {card!r}; cieemu.issue makes one")
        if len(set(cards)) < len(cards):
            raise ReaderError("a card cannot be in two readers; Card.copy makes another")

    def _start(self) -> None:
        for slot, card in zip(self._slots, self._cards, strict=True):
            if card is not None:
                slot.insert(card, self._pcscd)
        self._pcscd.start()
        if self.kind == "vpcd" and not self._pcscd.is_isolated:
            log.warning(
                "this host allows no network namespace, so vpcd listens on every interface, "
                "and whoever connects to an empty slot becomes its card"
            )
        for slot, card in zip(self._slots, self._cards, strict=True):
            self._pcscd.wait(slot.name, present=card is not None)

    def _slot(self, index: int) -> Slot:
        if not self._close.alive:
            raise ReaderError("the reader has been closed")
        if index not in range(len(self._slots)):
            raise ReaderError(f"there is no reader {index}; the last is {len(self._slots) - 1}")
        return self._slots[index]
