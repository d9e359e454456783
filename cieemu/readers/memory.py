"""Readers that only hold cards. They need no pcscd, and work on any system."""

import threading

from cieemu.card import Card
from cieemu.errors import ReaderError
from cieemu.readers.interface import insertable


class MemoryReaders:
    """A reader for each card; None leaves one empty.

    A subclass puts the cards on a wire by overriding `_connect` and `_disconnect`.
    """

    def __init__(self, *cards: Card | None) -> None:
        self._cards: list[Card | None] = [None] * (len(cards) or 1)
        self._last = self._cards.copy()
        self._lock = threading.RLock()
        for slot, card in enumerate(cards):
            if card is not None:
                self.insert(card, slot)

    @property
    def names(self) -> list[str]:
        return [f"cieemu {slot}" for slot in range(len(self._cards))]

    @property
    def cards(self) -> list[Card | None]:
        return self._cards.copy()

    def card_in(self, slot: int) -> Card:
        self._check(slot)
        if (card := self.cards[slot]) is None:
            raise ReaderError(f"reader {slot} is empty")
        return card

    def insert(self, card: Card | None = None, slot: int = 0) -> None:
        with self._lock:
            self._check(slot)
            card = insertable(card or self._last[slot], slot, self.cards)
            self.remove(slot)
            self._connect(card, slot)
            self._cards[slot] = self._last[slot] = card

    def remove(self, slot: int = 0) -> Card | None:
        with self._lock:
            self._check(slot)
            card, self._cards[slot] = self._cards[slot], None
            if card is not None:
                self._disconnect(card, slot)
            return card

    def reset(self, slot: int = 0) -> None:
        self.card_in(slot).reset()

    def close(self) -> None:
        for slot in range(len(self._cards)):
            self.remove(slot)

    def _connect(self, card: Card, slot: int) -> None:
        """Called as a card goes in."""

    def _disconnect(self, card: Card, slot: int) -> None:
        """Called as a card comes out, and so loses its power."""
        card.reset()

    def _check(self, slot: int) -> None:
        if slot not in range(len(self._cards)):
            raise ReaderError(f"there is no reader {slot}; the last is {len(self._cards) - 1}")
