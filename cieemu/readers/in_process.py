"""A reader that clients in this very process can reach, for one test after another.

libpcsclite reads the name of pcscd's socket once in a process's life. So we give it the name of a
symbolic link, and point the link at another socket whenever pcscd is replaced.
"""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from cieemu.card import Card
from cieemu.errors import ReaderError
from cieemu.readers.pcscd import daemon, winscard
from cieemu.readers.virtual import VirtualReader, default_kind


class InProcessReader:
    """Takes over this process's PC/SC clients until it is closed. pcscd starts on first use."""

    def __init__(self) -> None:
        self._reader: VirtualReader | None = None
        self._link = daemon.socket_folder() / "pcscd.comm"
        self._previous_socket = os.environ.get(daemon.SOCKET_VARIABLE)
        self._library_was_loaded = _library_is_loaded()
        os.environ[daemon.SOCKET_VARIABLE] = str(self._link)

    def insert(self, card: Card, kind: str | None) -> VirtualReader:
        if (reader := self._reader) and _is_reusable(reader, kind or default_kind()):
            reader.calm()
            reader.insert(card)
            return reader
        self._stop()
        self._reader = reader = VirtualReader(card, reader=kind)
        self._link.symlink_to(reader.pcscd.socket_path)
        if self._library_was_loaded:
            _check_reachable(reader)
        return reader

    def close(self) -> None:
        self._stop()
        self._link.parent.rmdir()
        os.environ.pop(daemon.SOCKET_VARIABLE, None)
        if self._previous_socket is not None:
            os.environ[daemon.SOCKET_VARIABLE] = self._previous_socket

    def _stop(self) -> None:
        self._link.unlink(missing_ok=True)
        if self._reader:
            self._reader.close()


def _is_reusable(reader: VirtualReader, kind: str) -> bool:
    """A test may have closed it, or left a connection that shuts every other client out."""
    with suppress(ReaderError):
        return reader.is_open and reader.kind == kind and not reader.pcscd.is_reserved(reader.name)
    return False


def _library_is_loaded() -> bool:
    with suppress(OSError):
        return "libpcsclite" in Path("/proc/self/maps").read_text(errors="replace")
    return False


def _check_reachable(reader: VirtualReader) -> None:
    try:
        winscard.wait(reader.name, present=True, timeout=daemon.DEADLINE)
    except OSError:
        warnings.warn(
            "this process made a PC/SC call before cieemu's reader was set up, so its own clients "
            "reach the system's pcscd and real cards; move that call from import time into a test",
            stacklevel=1,
        )
