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
    """As pcscd lists it."""
    entry: Entry | None
    """Its part of reader.conf, unless that of the slot before it covers both."""

    @property
    @abstractmethod
    def is_occupied(self) -> bool:
        """A fault may have pulled the card out."""

    @abstractmethod
    def insert(self, card: Icc, pcscd: Pcscd) -> None:
        """Into the empty slot. pcscd notices at its next poll."""

    @abstractmethod
    def remove(self) -> None: ...

    def close(self) -> None:
        """Called once pcscd is gone."""
        self.remove()
