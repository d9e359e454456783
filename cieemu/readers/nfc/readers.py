"""What every kind of NFC reader shares: a field for each card, removal, and faults."""

from typing import Self

from cieemu.card import Card
from cieemu.errors import ReaderError
from cieemu.readers.disturbances import Disturbance
from cieemu.readers.memory import MemoryReaders
from cieemu.readers.nfc.field import Field, FrameFault


class NfcReaders(MemoryReaders):
    """A reader for each card; None leaves one empty.

    A subclass serves `fields` on its links, gives `names` and `variables`, and extends `close`.
    """

    def __init__(self, *cards: Card | None) -> None:
        self.fields = [Field() for _ in range(len(cards) or 1)]
        super().__init__(*cards)

    @property
    def variables(self) -> dict[str, str]:
        """What points a client at the readers."""
        return {}

    @property
    def cards(self) -> list[Card | None]:
        return [field.card for field in self.fields]  # A fault may have pulled one out.

    def insert(self, card: Card | None = None, slot: int = 0) -> None:
        if card is not None and card.iso14443 is None:
            raise ReaderError(
                f"{card} has only contacts, and an NFC reader needs a contactless card: "
                "take cie3, or set interface.contactless=true"
            )
        super().insert(card, slot)

    def reset(self, slot: int = 0) -> None:
        """Cut the field for an instant. A client must then find the card again."""
        self.card_in(slot).reset()
        self.fields[slot].switch_off()

    def disturb(self, fault: str, *, count: int = 1, after: int = 0, slot: int = 0) -> None:
        """Have a fault hit `count` blocks in a row, once `after` blocks have passed."""
        self._check(slot)
        self.fields[slot].disturbances.append(Disturbance.of(FrameFault, fault, count, after))

    def close(self) -> None:
        super().close()
        for field in self.fields:
            field.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, card: Card, slot: int) -> None:
        self.fields[slot].hold(card)

    def _disconnect(self, card: Card, slot: int) -> None:
        self.fields[slot].hold(None)
        super()._disconnect(card, slot)
