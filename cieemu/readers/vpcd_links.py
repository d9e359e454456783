"""Cards in the slots of a vpcd that someone else runs, as a set of readers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from cieemu.card import Card
from cieemu.readers import vpcd
from cieemu.readers.memory import MemoryReaders


class VpcdLinks(MemoryReaders):
    """`dials` has each reader's name and its way to vpcd. A change returns before pcscd sees it.

    `on_change` gets the card, its slot, and whether it is connected.
    """

    def __init__(
        self,
        cards: Sequence[Card],
        dials: Mapping[str, vpcd.Dial],
        on_change: Callable[[Card, int, bool], None],
    ) -> None:
        self._dials, self._on_change = dials, on_change
        self._links: dict[int, vpcd.Link] = {}
        super().__init__(*cards)

    @property
    def names(self) -> list[str]:
        return list(self._dials)

    @property
    def cards(self) -> list[Card | None]:
        """A fault can pull a card out, which closes its link."""
        return [
            card if card and self._links[slot].is_open else None
            for slot, card in enumerate(super().cards)
        ]

    def _connect(self, card: Card, slot: int) -> None:
        dial = self._dials[self.names[slot]]
        self._links[slot] = vpcd.Link(card, dial, partial(self._on_change, card, slot))

    def _disconnect(self, card: Card, slot: int) -> None:
        self._links[slot].close()
        super()._disconnect(card, slot)
