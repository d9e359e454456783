"""A card as a file."""

import logging
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from cieemu import registry, schema, storage
from cieemu.chip import ChipState
from cieemu.errors import ImageError
from cieemu.label import Label
from cieemu.storage import StrPath

FORMAT = storage.Format("cieemu card image", 1)
USE_A_COPY = "--discard, or cieemu.load in Python, works on a copy"

log = logging.getLogger(__name__)


@frozen
class Image:
    label: Label
    chip: ChipState


def dumps(image: Image) -> str:
    return FORMAT.dumps(schema.unstructure(image))


def loads(text: str) -> Image:
    """Raises ValueError."""
    image = schema.structure(FORMAT.loads(text), Image)
    with schema.at("chip", "memories"):
        return evolve(image, chip=evolve(image.chip, memories=_memories(image.chip.memories)))


def read(path: StrPath) -> Image:
    try:
        return loads(storage.read_text(path))
    except OSError as error:
        raise ImageError(f"{path}: cannot be read: {storage.cause(error)}") from None
    except ValueError as error:
        raise ImageError(f"{path}: {error}") from None


def _memories(stored: dict[str, Any]) -> dict[str, Any]:
    if not stored:
        raise ValueError("the chip has no application")
    memories = {}
    for name, memory in stored.items():
        application = registry.application(name)
        with schema.at(name):
            memories[name] = schema.structure(memory, application.memory_type)
    return memories


def require_absent(path: StrPath) -> None:
    if os.path.lexists(path):
        raise ImageError(f"{path}: exists already; --force replaces it")


def warn_if_read_only(path: StrPath) -> None:
    """A change replaces the file, which takes only the right to write to its folder."""
    if not Path(path).stat().st_mode & stat.S_IWUSR:
        log.warning("%s: is marked read-only, yet changes will replace it; %s", path, USE_A_COPY)


class ImageFile:
    """An image that this process alone may write, until it is closed."""

    def __init__(self, path: StrPath, way_out: str = "") -> None:
        # Through a link, the image itself is locked and replaced, and the link stays.
        self.path = Path(path).resolve()
        self._lock: ExitStack | None = ExitStack()
        with writing(path, way_out):
            if not self.path.name or self.path.is_dir():
                raise IsADirectoryError("it is a folder")
            self._lock.enter_context(storage.locked(self.path))

    @property
    def is_open(self) -> bool:
        return self._lock is not None

    def write(self, image: Image) -> None:
        if not self.is_open:
            raise OSError(f"{self.path} has been closed")
        storage.write(self.path, dumps(image))

    def close(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None


@contextmanager
def writing(path: StrPath, way_out: str = "") -> Iterator[None]:
    """Turns the system's errors into ours, and ends their messages with `way_out`."""
    advice = f"; {way_out}" if way_out else ""
    try:
        yield
    except TimeoutError:
        raise ImageError(
            f"{path}: is in use by another program, which must end first{advice}"
        ) from None
    except OSError as error:
        raise ImageError(f"{path}: cannot be written: {storage.cause(error)}{advice}") from None
