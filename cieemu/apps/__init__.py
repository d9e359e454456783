"""Card applications, and what a chip asks of one."""

import re
from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Any, Generic, TypeVar

from attrs import Factory, define, field, frozen

from cieemu import added
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.files import MF, File, FilePath, FileTree, Rules, Structure
from cieemu.iso7816.selection import Selection

Memory = TypeVar("Memory")
Session = TypeVar("Session")
FreeFiles = dict[FilePath, File[Any]]
"""EFs of the MF that anyone may read. Their rules are None."""
_PLACE_IN_A_RIGHT = re.compile(r"(?:test )?(3F00[0-9A-F/:]*)")


@define
class Context(Generic[Memory, Session]):
    """All that a command may touch."""

    memory: Memory
    """What survives power loss. It is immutable: a handler replaces it, so undoing is free."""
    session: Session
    """What does not survive. A reset replaces it whole; undoing restores its attributes."""
    selection: Selection
    random: Randomness
    commit: Callable[[], None]
    """Stores the memory at once, whatever becomes of the command. For retry counters."""
    transact: Callable[["Handler[Memory, Session]", Command], Response]
    """Runs a handler, stores or undoes its changes, and returns a refusal as a Response. Secure
    messaging uses it to get the plain answer, which it then protects."""
    shared: FreeFiles = field(factory=dict)
    """The free files of the other applications on the chip."""

    def visible(self, own: FileTree[Rules]) -> FileTree[Rules | None]:
        """The application's files, and those that the others share with it."""
        return FileTree(self.shared | own.files)


Handler = Callable[[Context[Memory, Session], Command], Response]
"""Runs one command, or raises a Refusal."""


class Claim(IntEnum):
    """A plain command goes to the application that states the highest claim to it."""

    NONE = auto()
    THE_REST = auto()
    OWN = auto()
    """Its DF is current, or the MF is and it declares that file or command."""
    NAMED = auto()


def _access_of(info: "FileInfo | ObjectInfo") -> dict[str, str]:
    return dict(info.access)


@frozen
class FileInfo:
    path: str
    structure: str
    size: int
    access: dict[str, str]
    aid: str | None = None
    active: bool = True
    name: str | None = None
    decoded: tuple[str, ...] = field(default=(), repr=False, metadata=added.LATER)
    """The content as lines, for the files that `cieemu show` prints."""
    rules: dict[str, str] = Factory(_access_of, takes_self=True)
    """`access` for people: `Card.info` gives objects by name, as in "pin or doctor-key"."""

    def summary(self) -> tuple[object, ...]:
        notes = [f"AID {self.aid}"] if self.aid else []
        if not self.active:
            notes.append("deactivated")
        return self.structure, self.size or None, _rules(self.rules, *notes)


@frozen
class ObjectInfo:
    address: str
    kind: str
    access: dict[str, str]
    tries_left: int | None = None
    max_tries: int | None = None
    code: str | None = field(default=None, repr=False)
    """A PIN's present value. Keys are never shown."""
    name: str | None = None
    rules: dict[str, str] = Factory(_access_of, takes_self=True)
    """`access` for people, as in `FileInfo`."""

    @property
    def is_blocked(self) -> bool:
        return bool(self.max_tries) and self.tries_left == 0

    def summary(self) -> tuple[object, ...]:
        tries = f"{self.tries_left} of {self.max_tries} tries" if self.max_tries else None
        if self.is_blocked:
            tries = f"{tries}, blocked"
        return self.kind, tries, _rules(self.rules)


def _rules(access: dict[str, str], *notes: str) -> str:
    allowed = (f"{operation}: {rule}" for operation, rule in access.items() if rule != "never")
    return "; ".join([*notes, *allowed])


@frozen
class Inventory:
    """An application's memory, for people to read."""

    files: tuple[FileInfo, ...]
    objects: tuple[ObjectInfo, ...]


@frozen
class Standing:
    """An application's session, for people to read."""

    df: FilePath
    ef: FilePath | None
    rights: tuple[str, ...]

    def rights_by_name(self, name_of: Callable[[str], str]) -> tuple[str, ...]:
        """`name_of` gives the profile's name for a path or an address."""
        return tuple(
            _PLACE_IN_A_RIGHT.sub(lambda match: name_of(match[1]), right) for right in self.rights
        )


@frozen
class Application(Generic[Memory, Session]):
    memory_type: type[Memory]
    new_session: Callable[[], Session]
    execute: Handler[Memory, Session]
    inventory: Callable[[Memory], Inventory]
    standing: Callable[[Context[Memory, Session]], Standing]
    claim: Callable[[Memory, Selection, Command], Claim] = lambda *_: Claim.THE_REST
    interrupt: Callable[[Context[Memory, Session]], None] = lambda _: None
    """Called for bytes that are no command, which `execute` never sees."""
    free_files: Callable[[Memory], FreeFiles] = lambda _: {}
    """Returns the files that the other applications on the chip see too."""
    rules_by_name: Callable[[Memory, Mapping[str, str]], dict[str, dict[str, str]]] = lambda *_: {}
    """Takes the objects' names by address, and returns `rules` by path or address. What it leaves
    out is shown with its `access`."""


def free_in_mf(tree: FileTree[Rules], always: Rules) -> FreeFiles:
    """`always` is the application's rule for a file that anyone may read."""
    return {
        path: File.holding(file.data, None, file.sfi)
        for path, file in tree.files.items()
        if path.parent == MF and file.structure is Structure.TRANSPARENT and file.rules is always
    }


def describe_files(
    tree: FileTree[Rules], access: Callable[[Rules], dict[str, str]]
) -> tuple[FileInfo, ...]:
    """Describes every file. `access` is called only for EFs, and a DF is shown without rules."""
    return tuple(
        describe_file(path, file, {} if file.structure is Structure.DF else access(file.rules))
        for path, file in sorted(tree.files.items())
    )


def describe_file(path: FilePath, file: File[Rules], access: dict[str, str]) -> FileInfo:
    structure = file.structure.name.lower().replace("_", "-")
    return FileInfo(
        path, structure, file.size, access, file.name.hex().upper() or None, file.active
    )
