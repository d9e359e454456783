"""Files as users keep them: read in any usual encoding, written whole or not at all, and locked."""

import codecs
import json
import os
import re
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

if sys.platform == "win32":
    from cieemu import windows_acl

T = TypeVar("T")
StrPath = str | os.PathLike[str]
MAX_FILE_SIZE = 64 * 2**20
LOCK_TIMEOUT = 60
"""Seconds, for a lock that is held only briefly."""
BUSY_TIMEOUT = 5
"""Seconds, for a file that another program has open."""
_BUSY_PAUSE = 0.005
OWNER_ONLY = 0o600
READABLE_BY_ALL = 0o644
# A byte undefined in Windows-1252, four high bytes as in non-Latin text, or a letter in UTF-8.
_NOT_WINDOWS_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")

_readable: ContextVar[Collection[Path] | None] = ContextVar("readable", default=None)


@contextmanager
def reading_only(paths: Collection[Path] | None) -> Iterator[None]:
    """Inside the `with`, this thread reads no other files. None lifts the limit."""
    before = _readable.set(paths)
    try:
        yield
    finally:
        _readable.reset(before)


def read_bytes(path: StrPath, limit: int = MAX_FILE_SIZE) -> bytes:
    if (readable := _readable.get()) is not None and Path(path) not in readable:
        raise PermissionError("a setting cannot name a file here")
    with _open_to_read(Path(path)) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise OSError(f"it is larger than {limit >> 20} MiB")
    return data


def _open_to_read(path: Path) -> BinaryIO:
    if path.is_dir():  # Windows would say only that permission is denied.
        raise IsADirectoryError("is a directory")
    if sys.platform == "win32" and path.is_file():  # It cannot be opened while being replaced.
        return _when_free(lambda: path.open("rb"))
    return path.open("rb")


def read_text(path: StrPath, limit: int = MAX_FILE_SIZE) -> str:
    return decode(read_bytes(path, limit))


def decode(data: bytes) -> str:
    """UTF-8, or what Windows editors save: a byte-order mark, UTF-16, Windows-1252, CRLF."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            if _NOT_WINDOWS_1252.search(data):
                raise OSError("its encoding is unclear; save it as UTF-8") from None
            text = data.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def cause(error: OSError) -> str:
    """The error's text without the path, which the caller's message already names."""
    return error.strerror.lower() if error.strerror else str(error)


def private(name: str, flags: int, mode: int = OWNER_ONLY) -> int:
    """An opener for `open`."""
    if sys.platform == "win32" and mode == OWNER_ONLY and flags & os.O_CREAT:
        if flags & os.O_EXCL or not Path(name).exists():
            windows_acl.create(os.fspath(name))
        flags &= ~os.O_EXCL
    return os.open(name, flags, mode)


def restrict(path: Path) -> None:
    """Keep a file that exists from other users."""
    if sys.platform == "win32":
        windows_acl.restrict(str(path))
    else:
        path.chmod(OWNER_ONLY)


def write(path: Path, text: str, mode: int = OWNER_ONLY, *, durable: bool = True) -> None:
    """Replace the file in one step. The caller holds its lock, so one draft's name is enough."""
    draft = path.with_name(f".{path.name}.draft")
    if os.path.lexists(draft):
        _when_free(draft.unlink)
    try:
        with open(draft, "xb", opener=partial(private, mode=mode)) as file:
            file.write(text.encode())
            file.flush()
            if durable:
                _flush_to_disk(file.fileno())
        _when_free(lambda: draft.replace(path))
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if durable:
        _sync(path.parent)


def _when_free(action: Callable[[], T]) -> T:
    """Retry while access is denied. Nothing announces that a file has been closed.

    Windows, and its shares on any system, will not replace or delete a file that another program
    has open, as `cieemu show` or a virus scanner does for a moment.
    """
    deadline = time.monotonic() + BUSY_TIMEOUT
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(_BUSY_PAUSE)
    return action()


def _flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":  # Its fsync leaves the data in the drive's cache.
        import fcntl

        with suppress(OSError):  # Some file systems have only fsync.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync(path: Path) -> None:
    """Makes a folder's new names outlast a power cut. Windows cannot open one, and need not."""
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            _flush_to_disk(folder)
        finally:
            os.close(folder)


@contextmanager
def locked(path: Path, timeout: float = 0) -> Iterator[None]:
    """Hold the lock that goes with a file, or raise TimeoutError.

    The lock is on a file beside it, since each write gives the file itself a new inode.
    """
    from filelock import FileLock  # Slow to load, and only a writer needs it.

    marker = path.with_name(f".{path.name}.lock")
    path.parent.stat()  # FileLock would create a folder that is missing.
    with FileLock(marker, timeout=timeout, mode=OWNER_ONLY, thread_local=False):
        try:
            yield
        finally:
            with suppress(OSError):
                marker.unlink()


class Format(NamedTuple):
    """A kind of JSON file that names itself and its version."""

    name: str
    version: int

    def dumps(self, content: dict[str, Any], indent: int | None = 1) -> str:
        named = {"format": self.name, "version": self.version, **content}
        return json.dumps(named, indent=indent) + "\n"

    def loads(self, text: str) -> dict[str, Any]:
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"not a {self.name}, or a damaged one: {error}") from None
        if not isinstance(content, dict) or content.pop("format", None) != self.name:
            raise ValueError(f"format: not a {self.name}")
        if (version := content.pop("version", None)) != self.version:
            raise ValueError(
                f"version: this cieemu reads version {self.version}, not {version!r}; "
                "a newer file needs a newer cieemu"
            )
        return content
