"""The card that users hold: a chip, and what is printed on it."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeVar, overload

from attrs import evolve, field, frozen

from cieemu import added, image, registry, schema
from cieemu.apps import FileInfo, ObjectInfo, Standing
from cieemu.chip import Chip, ChipState
from cieemu.errors import Error, PowerCut
from cieemu.faults import Fault, FaultInjector
from cieemu.image import Image, ImageFile
from cieemu.iso7816.apdu import Response
from cieemu.iso14443.parameters import Parameters
from cieemu.label import Holder
from cieemu.storage import StrPath

if TYPE_CHECKING:
    from cieemu.pki.authority import Authority

_Named = TypeVar("_Named", FileInfo, ObjectInfo)


@frozen
class Info:
    """A card as it is now. `cieemu show --json` prints this."""

    profile: str
    chip: str
    atr: bytes
    serial: str
    condition: str
    issued: date
    expires: date
    holder: Holder | None
    pin: str | None
    puk: str | None
    can: str | None
    mrz: tuple[str, ...] | None
    service_number: str | None
    files: tuple[FileInfo, ...]
    objects: tuple[ObjectInfo, ...]
    signature_pin: str | None = field(default=None, metadata=added.LATER)
    signature_puk: str | None = field(default=None, metadata=added.LATER)


class Event(NamedTuple):
    """What a card's watchers are given: a command, or a reset if `command` is None."""

    command: bytes | None = None
    response: Response | None = None
    """None if a fault cut the power."""
    application: str = ""
    fault: Fault | None = None


class Card:
    """Made by `issue`, `load` and `open`. Threads may share one: commands run one at a time."""

    def __init__(self, stored: Image, file: ImageFile | None = None) -> None:
        self._label = stored.label
        self._file = file
        self._chip = Chip(stored.chip, self._store)
        self._lock = threading.RLock()
        self._faults = FaultInjector(self._lock)
        self._watchers: list[Callable[[Event], object]] = []

    def __repr__(self) -> str:
        return f"<Card {self}>"

    def __str__(self) -> str:
        return f"{self._label.profile} {self._label.serial}"

    @property
    def atr(self) -> bytes:
        return self._chip.state.atr

    @property
    def iso14443(self) -> Parameters | None:
        """What it announces to an NFC reader until its next reset. None if it has only contacts."""
        return self._chip.iso14443

    def reset(self) -> bytes:
        """Forget the selection and every right. Returns the ATR."""
        with self._lock:
            self._faults.end_delay()
            self._chip.reset()
            self._notify(Event())
        return self.atr

    def transmit(self, apdu: bytes | str) -> bytes:
        """Send a command, as bytes or hex. Returns the answer's data and then its status word."""
        return self.exchange(apdu).encode()

    def exchange(self, apdu: bytes | str) -> Response:
        """Send a command. Returns the answer's `data`, its `status` and any refusal's `reason`."""
        if isinstance(apdu, str):
            try:
                apdu = schema.hexadecimal(apdu)
            except ValueError as error:
                raise Error(f"a command: {error}") from None
        with self._lock:
            if self._watchers or self._faults.is_armed:
                return self._exchange_with_faults_and_watchers(bytes(apdu))
            return self._chip.exchange(bytes(apdu))

    def exchange_at_once(self, apdu: bytes) -> Response | None:
        """Like `exchange`, but sends nothing if a fault or another thread could make it wait."""
        if not self._lock.acquire(blocking=False):
            return None
        try:
            return None if self._faults.is_armed else self.exchange(apdu)
        finally:
            self._lock.release()

    def arm(self, fault: str, **details: object) -> None:
        """Have a fault hit the next command, or those that `match`, `at` and `count` pick."""
        with self._lock:
            self._faults.arm(Fault.of(fault, **details))

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The faults that have not hit yet, with what is left of their `at` and `count`."""
        with self._lock:
            return self._faults.armed

    def disarm(self) -> None:
        with self._lock:
            self._faults.disarm()

    @contextmanager
    def watch(self, watcher: Callable[[Event], object]) -> Iterator[None]:
        """Inside the `with`, the watcher hears of every command and reset, in their order."""
        with self._lock:
            self._watchers.append(watcher)
        try:
            yield
        finally:
            with self._lock:
                self._watchers.remove(watcher)

    @property
    def standing(self) -> Standing:
        """The current files, and the rights that a reset would take away."""
        with self._lock:
            return self._chip.standing

    @property
    def info(self) -> Info:
        label = self._label
        memories = self._chip.state.memories.items()
        inventories = [registry.application(name).inventory(memory) for name, memory in memories]
        # Applications share the MF, and the first of them describes it.
        files = {file.path: file for each in reversed(inventories) for file in each.files}
        objects = [found for inventory in inventories for found in inventory.objects]
        codes = {found.address: found.code for found in objects}
        rules: dict[str, dict[str, str]] = {}
        for name, memory in memories:
            rules |= registry.application(name).rules_by_name(memory, label.names)

        def named(found: _Named, place: str) -> _Named:
            return evolve(found, name=label.names.get(place), rules=rules.get(place, found.rules))

        return Info(
            profile=label.profile,
            chip=label.chip,
            atr=self.atr,
            serial=label.serial,
            condition=label.condition,
            issued=label.issued,
            expires=label.expires,
            holder=label.holder,
            pin=codes.get(label.codes.get("pin", "")),
            puk=codes.get(label.codes.get("puk", "")),
            can=label.can,
            mrz=label.mrz,
            service_number=label.service_number,
            files=tuple(named(files[path], path) for path in sorted(files)),
            objects=tuple(named(found, found.address) for found in objects),
            signature_pin=codes.get(label.codes.get("signature.pin", "")),
            signature_puk=codes.get(label.codes.get("signature.puk", "")),
        )

    def name_of(self, place: str) -> str:
        """The profile's name for a path or an address, or else the path or address itself."""
        return self._label.names.get(place, place)

    @property
    def applications(self) -> tuple[str, ...]:
        return tuple(self._chip.state.memories)

    @property
    def application(self) -> str:
        """The name of the application that got the last command."""
        return self._chip.application

    @property
    def papers(self) -> Mapping[str, str]:
        """The certificates and other texts that came with the card, as they were at issue."""
        return dict(self._label.papers)

    @property
    def memories(self) -> Mapping[str, Any]:
        """What each application stores at this moment, by its name. For exports to read."""
        return dict(self._chip.state.memories)

    @overload
    def export(self, paper: Literal["files"]) -> dict[str, bytes]: ...  # type: ignore[overload-overlap]
    @overload
    def export(self, paper: Literal["label"]) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def export(self, paper: str, *, der: Literal[True], key: str = ...) -> bytes: ...
    @overload
    def export(
        self,
        paper: str,
        *,
        der: Literal[False] = ...,
        key: str = ...,
        challenge: str = ...,
        url_safe: bool = ...,
    ) -> str: ...

    def export(
        self,
        paper: str,
        *,
        der: bool = False,
        key: str | None = None,
        challenge: str | None = None,
        url_safe: bool = False,
    ) -> object:
        """What `cieemu export` gives: one of the `papers`, "files", "public-key" or "evidence"."""
        from cieemu import exports

        options = {"der": der, "key": key, "challenge": challenge, "url_safe": url_safe}
        return exports.make(self, paper, options)

    def copy(self) -> "Card":
        """A card with the same memory, just reset and tied to no file."""
        return Card(self._image())

    def restore(self, snapshot: "Card") -> None:
        """Reset the card, and give it the memory of a copy of it."""
        if evolve(snapshot._label, names=self._label.names) != self._label:
            raise Error(f"{snapshot} is not a copy of {self}")
        with self._lock, image.writing(self._file.path if self._file else ""):
            self._chip.restore(snapshot._chip.state)
            self.set_names(snapshot._label.names)
            self._notify(Event())

    def set_names(self, names: Mapping[str, str]) -> None:
        """Replace the names of its files and objects, which are given by path or address."""
        with self._lock, image.writing(self._file.path if self._file else ""):
            label = evolve(self._label, names=dict(names))
            if self._file and label != self._label:
                self._file.write(Image(label, self._chip.state))
            self._label = label

    @property
    def stored(self) -> Image:
        """All that its image would hold at this moment. For exports and the shell to read."""
        return self._image()

    @property
    def path(self) -> Path | None:
        """The path of the image in which its changes are stored, if there is one."""
        return self._file.path if self._file and self._file.is_open else None

    def dumps(self) -> str:
        """The text of its image."""
        return image.dumps(self._image())

    def save(self, path: StrPath, *, overwrite: bool = True) -> None:
        if self.path == Path(path).resolve():
            return  # Every change is there already.
        with closing(ImageFile(path)) as file, image.writing(path):
            if not overwrite:
                image.require_absent(path)
            file.write(self._image())

    def close(self) -> None:
        """Let go of the image that `open` locked. A command that would change it then gets 6581."""
        if self._file:
            with self._lock:
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _image(self) -> Image:
        return Image(self._label, self._chip.state)

    def _store(self, state: ChipState) -> None:
        self._faults.before_commit()
        if self._file:
            self._file.write(Image(self._label, state))

    def _exchange_with_faults_and_watchers(self, apdu: bytes) -> Response:
        chip, fault = self._chip, self._faults.due(apdu)
        try:
            response = self._faults.run(fault, lambda: chip.exchange(apdu))
        except PowerCut:
            self._notify(Event(apdu, None, chip.application, fault))
            chip.reset()
            raise
        self._notify(Event(apdu, response, chip.application, fault))
        return response

    def _notify(self, event: Event) -> None:
        for watcher in self._watchers:
            watcher(event)


def issue(
    profile: StrPath,
    *,
    seed: int | str | None = None,
    authority: "Authority | StrPath | None" = None,
    **settings: Any,
) -> Card:
    """A new card from a built-in profile's name or a profile's file. Keywords override its keys."""
    from cieemu.issuing import factory  # It loads X.509, which a stored card does not need.

    return Card(factory.issue(profile, settings, seed, authority))


def load(path: StrPath) -> Card:
    """A copy of the card in an image. Nothing is written back."""
    return Card(image.read(path))


def open(path: StrPath) -> Card:
    """The card in an image, which is locked and takes every change until the card is closed."""
    if not Path(path).is_file():
        image.read(path)  # Raises a clear error before a lock file is created.
    file = ImageFile(path, image.USE_A_COPY)
    try:
        image.warn_if_read_only(path)
        return Card(image.read(path), file)
    except BaseException:
        file.close()
        raise
