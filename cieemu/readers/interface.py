"""What every kind of reader offers, so that one `Controller` can steer them all."""

from typing import TYPE_CHECKING, Protocol, runtime_checkable

from cieemu.errors import ReaderError

if TYPE_CHECKING:
    from cieemu.card import Card
    from cieemu.readers.serial.pinpad import Keypad


class Readers(Protocol):
    """A set of readers that hold cards. Slots count from 0, and a mistake raises ReaderError."""

    @property
    def names(self) -> list[str]:
        """The readers, as clients list them."""

    @property
    def cards(self) -> "list[Card | None]":
        """What each reader holds."""

    def card_in(self, slot: int) -> "Card":
        """The card in a reader, which must not be empty."""

    def insert(self, card: "Card | None" = None, slot: int = 0) -> None:
        """Put a card in, by default the last one that was there. One in the way comes out first."""

    def remove(self, slot: int = 0) -> "Card | None":
        """Take a reader's card out, if it has one."""

    def reset(self, slot: int = 0) -> None:
        """Reset the card as another program would."""

    def close(self) -> None: ...


@runtime_checkable
class WithLineFaults(Protocol):
    """Readers whose line to the card can fail."""

    def disturb(self, fault: str, *, count: int = 1, after: int = 0, slot: int = 0) -> None: ...


class WithKeypad(Protocol):
    """Readers that may be PIN pads."""

    @property
    def keypad(self) -> "Keypad": ...


def insertable(card: "Card | None", slot: int, held: "list[Card | None]") -> "Card":
    """Returns the card if it may go into the slot of readers that hold `held`."""
    if card is None:
        raise ReaderError(f"reader {slot} has never held a card: say which to insert")
    if card in held and card is not held[slot]:
        raise ReaderError(f"{card} is in reader {held.index(card)}")
    return card
