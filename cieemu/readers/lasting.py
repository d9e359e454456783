"""Where lasting readers are found by name: a folder for each, which only its owner can enter.

A reader's process holds a lock on its folder. The system drops the lock however the process ends,
so a folder without one is stale. No process id is kept, and none is signalled. Unix only.
"""

import fcntl
import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cieemu import storage
from cieemu.errors import ReaderError
from cieemu.readers import DEFAULT_NAME, control

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,31}")
_MAX_HOME = 64  # With a name and the socket's own, it fits a socket's path of 107 bytes.
_STOP_DEADLINE, _STOP_PAUSE = 30.0, 0.005


class LastingReader:
    """The folder that goes with a name, whether or not a reader runs there."""

    def __init__(self, name: str) -> None:
        if not _NAME.fullmatch(name):
            raise ReaderError(
                f"--name {name!r}: expected up to 32 letters, digits, dots, dashes and "
                "underscores, starting with a letter or a digit"
            )
        self.name = name
        self.folder = _home() / name
        self.socket = str(self.folder / control.SOCKET_NAME)
        self._option = "" if name == DEFAULT_NAME else f" --name {name}"

    def claim(self) -> int:
        """Make the folder. Returns the descriptor that holds its lock."""
        with _guarded(self.folder.parent):
            if self._is_locked():
                raise ReaderError(
                    f"the reader {self.name!r} is running already; "
                    f"`cieemu stop{self._option}` ends it, and --name starts another"
                )
            self._clear()
            self.folder.mkdir(stat.S_IRWXU)
            descriptor = os.open(self.folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            return descriptor

    def release(self) -> None:
        """Remove the folder. Only the holder of its lock may."""
        with _guarded(self.folder.parent):
            self._clear()

    def clear_if_stale(self) -> bool:
        """Returns whether there was a stale folder."""
        with _guarded(self.folder.parent):
            return not self._is_locked() and self._clear()

    def require_running(self) -> None:
        with _guarded(self.folder.parent):
            if self._is_locked():
                return
            state = "had died, and has been cleared" if self._clear() else "is not running"
        raise ReaderError(
            f"the reader {self.name!r} {state}; `cieemu start{self._option}` starts it"
        )

    def stop(self) -> None:
        """Ask the reader to end, and wait until its process has."""
        self.require_running()
        # It may be ending already. Whether it did is told by its lock, and not by its answer.
        with suppress(FileNotFoundError), _opened(self.folder) as descriptor:
            deadline, was_asked = time.monotonic() + _STOP_DEADLINE, False
            while _is_locked(descriptor):
                if time.monotonic() > deadline:
                    raise ReaderError(f"the reader {self.name!r} does not end when it is asked to")
                if not was_asked:
                    with suppress(ReaderError):  # One that is still starting has no socket yet.
                        control.ask(self.socket, {"action": "stop"}, timeout=_STOP_DEADLINE)
                        was_asked = True
                time.sleep(_STOP_PAUSE)  # flock cannot wait with a deadline.
        self.clear_if_stale()

    def _is_locked(self) -> bool:
        with suppress(FileNotFoundError), _opened(self.folder) as descriptor:
            return _is_locked(descriptor)
        return False

    def _clear(self) -> bool:
        if not self.folder.exists():
            return False
        shutil.rmtree(self.folder, ignore_errors=True)
        return True


def _home() -> Path:
    """The folder of this user's readers."""
    name = f"cieemu-{os.geteuid()}"
    for base in (os.environ.get("XDG_RUNTIME_DIR", ""), tempfile.gettempdir()):
        home = Path(base, name)
        if home.is_absolute() and len(os.fsencode(home)) <= _MAX_HOME and os.access(base, os.W_OK):
            return home
    return Path("/tmp", name)


@contextmanager
def _guarded(home: Path) -> Iterator[None]:
    """Lets one process at a time look at the readers' folders. An empty home is removed."""
    try:
        while True:
            with suppress(FileExistsError):
                home.mkdir(stat.S_IRWXU)
            try:
                descriptor = os.open(home, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            except FileNotFoundError:
                continue  # Another process has just removed it.
            try:
                _require_private(home, os.fstat(descriptor))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                if _is_still_at(home, descriptor):
                    try:
                        yield
                    finally:
                        with suppress(OSError):
                            home.rmdir()
                    return
            finally:
                os.close(descriptor)
    except OSError as error:
        raise ReaderError(f"{home}: {storage.cause(error)}") from None


def _require_private(home: Path, status: os.stat_result) -> None:
    if status.st_uid != os.geteuid() or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise ReaderError(
            f"{home}: is not yours alone; remove it, or name another folder in XDG_RUNTIME_DIR"
        )


def _is_still_at(path: Path, descriptor: int) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(path.lstat(), os.fstat(descriptor))
    return False


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _is_locked(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    return False
