"""Each action on running readers, written once. `ctl`, HTTP and the fixtures only call these."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from attrs import frozen

from cieemu import registry, schema
from cieemu.card import Card, Info
from cieemu.card import open as open_card
from cieemu.errors import CardRemoved, ProfileError, ReaderError
from cieemu.faults import Fault
from cieemu.iso7816.apdu import Response
from cieemu.readers.interface import Readers, WithKeypad, WithLineFaults
from cieemu.storage import StrPath

if TYPE_CHECKING:
    from cieemu.exports import Exported
    from cieemu.pki.authority import Authority
    from cieemu.trace.records import Record

MAX_SNAPSHOTS = 256
"""Beyond this, each new snapshot drops the oldest."""


@frozen
class Status:
    """One reader, as it is now."""

    reader: str
    card: Info | None
    faults: tuple[Fault, ...]
    """Those armed on its card, with what is left of their `at` and `count`."""


class Controller:
    """Steers readers, from any thread. A mistake raises a `cieemu.Error`.

    `authority` is the one that new cards share, by default a temporary one. A seeded card does not
    use a temporary one, so that it is the same each time. Closing the controller lets go of the
    images that it opened, and leaves the readers open.
    """

    def __init__(
        self,
        readers: Readers,
        authority: "Authority | StrPath | None" = None,
        *,
        is_temporary: bool = False,
    ) -> None:
        self._is_temporary = is_temporary or not authority
        self.readers = readers
        self._exit = ExitStack()
        self.authority = authority or self._exit.enter_context(temporary_authority())
        self._images = {card.path: card for card in readers.cards if card and card.path}
        self._snapshots: dict[int, Card] = {}
        self._snapshot_numbers = count(1)
        self._followers: list[Callable[[Card], object]] = []
        self._insertion_listeners: list[Callable[[int], object]] = []
        self._lock = threading.RLock()

    def authority_for(self, *, seeded: bool) -> "Authority | StrPath | None":
        """The authority to issue a card under. None leaves it to the card's seed."""
        return None if seeded and self._is_temporary else self.authority

    def status(self) -> list[Status]:
        return [
            Status(name, card.info, card.faults) if card else Status(name, None, ())
            for name, card in zip(self.readers.names, self.readers.cards, strict=True)
        ]

    def info(self, slot: int = 0) -> Info:
        return self.readers.card_in(slot).info

    def insert(self, card: Card | None = None, slot: int = 0) -> None:
        """Put a card in, by default the last one that was there. One in the way comes out first."""
        with self._lock:
            if card is not None:
                for follow in self._followers:
                    follow(card)
            self.readers.insert(card, slot)
            if card is None:  # A follower that came while the card was out has not met it.
                for follow in self._followers:
                    follow(self.readers.card_in(slot))
            for listener in self._insertion_listeners:
                listener(slot)

    def insert_image(self, path: StrPath, slot: int = 0) -> None:
        """Insert the card in a file, which takes its changes. Not for callers over a network."""
        resolved = Path(path).resolve()
        with self._lock:
            if resolved not in self._images:
                self._images[resolved] = self._exit.enter_context(open_card(resolved))
            self.insert(self._images[resolved], slot)

    def issue(
        self,
        profile: str,
        settings: Mapping[str, Any] | None = None,
        *,
        seed: int | str | None = None,
        slot: int = 0,
    ) -> Info:
        """Insert a new card of a built-in profile. Its settings may name files to read."""
        from cieemu.issuing import factory

        try:
            schema.choose(profile, dict.fromkeys(registry.profiles()), "built-in profile")
        except ValueError as error:
            raise ProfileError(str(error)) from None
        authority = self.authority_for(seeded=seed is not None)
        card = Card(factory.issue(profile, settings or {}, seed, authority))
        self.insert(card, slot)
        return card.info

    def remove(self, slot: int = 0) -> None:
        with self._lock:
            self.readers.remove(slot)

    def reset(self, slot: int = 0) -> bytes:
        """Reset the card as another program would. Returns its ATR."""
        card = self.readers.card_in(slot)
        self.readers.reset(slot)
        return card.atr

    def transmit(self, command: bytes, slot: int = 0) -> Response:
        """Send a command straight to the card. A fault that leaves no answer raises PowerCut."""
        try:
            return self.readers.card_in(slot).exchange(command)
        except CardRemoved:
            self.remove(slot)
            raise

    def transmit_at_once(self, command: bytes, slot: int = 0) -> Response | None:
        """For an event loop. None means that the command could wait, and needs `transmit`."""
        return self.readers.card_in(slot).exchange_at_once(command)

    def arm(self, fault: str, details: Mapping[str, object] | None = None, slot: int = 0) -> None:
        """Arm a fault on the card. The details are those of `Card.arm`."""
        details = details or {}
        if reserved := details.keys() & {"self", "fault", "kind"}:
            raise ReaderError(f"a fault has no detail {min(reserved)!r}")
        self.readers.card_in(slot).arm(fault, **details)

    def disarm(self, slot: int = 0) -> None:
        self.readers.card_in(slot).disarm()

    def disturb(self, fault: str, *, count: int = 1, after: int = 0, slot: int = 0) -> None:
        """Arm a fault on the line between reader and card."""
        if not isinstance(self.readers, WithLineFaults):
            raise ReaderError("this reader has no line to disturb; the serial reader has")
        self.readers.disturb(fault, count=count, after=after, slot=slot)

    def keypad(self, *entries: str) -> None:
        """Say what is typed at the PIN pad's next prompts."""
        if not hasattr(self.readers, "keypad"):
            raise ReaderError("this reader has no keys; the pinpad reader has")
        cast(WithKeypad, self.readers).keypad.enter(*entries)

    def export(
        self, name: str, options: Mapping[str, object] | None = None, slot: int = 0
    ) -> "Exported":
        """What `cieemu export` gives for the card."""
        from cieemu import exports

        return exports.make(self.readers.card_in(slot), name, options or {})

    def snapshot(self, slot: int = 0) -> int:
        """Keep a copy of the card's memory. Returns the number that `roll_back` takes."""
        with self._lock:
            copy = self.readers.card_in(slot).copy()
            number = next(self._snapshot_numbers)
            self._snapshots[number] = copy
            self._snapshots.pop(number - MAX_SNAPSHOTS, None)
            return number

    def roll_back(self, snapshot: int, slot: int = 0) -> None:
        """Give the card the memory of one of its snapshots, and reset it."""
        if (copy := self._snapshots.get(snapshot)) is None:
            raise ReaderError(f"there is no snapshot {snapshot}")
        self.readers.card_in(slot).restore(copy)
        self.readers.reset(slot)

    @contextmanager
    def following(self, follow: Callable[[Card], object]) -> Iterator[None]:
        """Call `follow` with each card that is in a reader, and with others before they go in."""
        with self._lock:
            for card in filter(None, self.readers.cards):
                follow(card)
            self._followers.append(follow)
        try:
            yield
        finally:
            with self._lock:
                self._followers.remove(follow)

    @contextmanager
    def watch(self, sink: Callable[["Record"], object], *, secrets: bool = False) -> Iterator[None]:
        """Inside the `with`, `sink` gets a trace's record of each event on every card."""
        from cieemu.trace.recording import Recorder

        with Recorder(sink, secrets=secrets) as recorder, self.following(recorder.follow):
            yield

    def after_insertion(self, listener: Callable[[int], object]) -> None:
        """Have `listener` called with the slot, each time that a card has gone in."""
        self._insertion_listeners.append(listener)

    def close(self) -> None:
        self._exit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextmanager
def temporary_authority() -> Iterator[Path]:
    """A folder for an authority, which is made in it on first use. Other processes can share it."""
    with tempfile.TemporaryDirectory(prefix="cieemu-authority-") as folder:
        yield Path(folder)
