"""Our cards in the shape that vsmartcard's vicc hosts. Nothing of vicc is imported."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cieemu.readers.slot import Icc


class ViccCard:
    """Goes into the `os` attribute of a `VirtualICC`."""

    def __init__(self, card: "Icc") -> None:
        self._card = card

    def getATR(self) -> bytes:  # noqa: N802
        return self._card.atr

    def reset(self) -> None:
        self._card.reset()

    powerUp = powerDown = reset  # noqa: N815

    def execute(self, message: bytes) -> bytes:
        return self._card.transmit(message)
