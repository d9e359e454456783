"""Card applications, and what a chip asks of one.

Each is a package here that exports `APPLICATION`. The package's name is its name in images.
"""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from attrs import define, field, frozen

from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import Command, Response

Memory = TypeVar("Memory")
Session = TypeVar("Session")


@define
class Context(Generic[Memory, Session]):
    """All that a command may touch."""

    memory: Memory
    """What survives power loss. It is immutable: a handler replaces it, so undoing is free."""
    session: Session
    """What does not survive. A reset replaces it whole; undoing restores its attributes."""
    random: Randomness
    commit: Callable[[], None]
    """Stores the memory at once, whatever becomes of the command. For retry counters."""


@frozen
class FileInfo:
    path: str
    structure: str
    size: int
    access: dict[str, str]
    aid: str | None = None
    active: bool = True
    name: str | None = None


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


@frozen
class Inventory:
    """An application's memory, for people to read."""

    files: tuple[FileInfo, ...]
    objects: tuple[ObjectInfo, ...]


@frozen
class Application(Generic[Memory, Session]):
    memory_type: type[Memory]
    new_session: Callable[[], Session]
    execute: Callable[[Context[Memory, Session], Command], Response]
    """Runs one command, or raises a Refusal."""
    inventory: Callable[[Memory], Inventory]


def names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def find(name: str) -> Application[Any, Any]:
    application: Application[Any, Any] = importlib.import_module(f"{__name__}.{name}").APPLICATION
    return application
