"""What a reader asks of a card, and what a private pcscd asks of a reader."""

from abc import ABC, abstractmethod
from typing import Protocol

from cieemu.readers.pcscd.daemon import Entry, Pcscd


class Icc(Protocol):
    """An integrated circuit card. `cieemu.Card` is one."""

    @property
    def atr(self) -> bytes: ...

    def reset(self) -> bytes: ...

    def transmit(self, apdu: bytes) -> bytes: ...


class Slot(ABC):
    """One reader, as PC/SC clients count them."""

    name: str
    """The name under which pcscd lists it."""
    entry: Entry | None
    """Its entry in reader.conf. None for vpcd's second slot, which shares the first one's entry."""

    @property
    @abstractmethod
    def is_occupied(self) -> bool:
        """Whether it holds a card. A fault can pull the card out without a call of `remove`."""

    @abstractmethod
    def insert(self, card: Icc, pcscd: Pcscd) -> None:
        """Put a card into the empty slot. `Pcscd.wait` makes pcscd notice."""

    @abstractmethod
    def remove(self) -> None: ...

    def close(self) -> None:
        """Called once pcscd is gone."""
        self.remove()
