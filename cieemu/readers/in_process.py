"""A reader that clients in this very process can reach, for one test after another.

libpcsclite reads the name of pcscd's socket once in a process's life. So we give it the name of a
symbolic link, and point the link at another socket whenever pcscd is replaced.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cieemu.card import Card
from cieemu.errors import ReaderError
from cieemu.readers.controller import Controller
from cieemu.readers.environment import Environment
from cieemu.readers.pcscd import daemon, winscard
from cieemu.readers.virtual import VirtualReader

if TYPE_CHECKING:
    from cieemu.pki.authority import Authority


class SteerableReader(VirtualReader):
    """A reader whose `env` is that of `cieemu run`. Only a test that uses `env` pays for it."""

    def __init__(self, card: Card, kind: str | None, authority: "Authority") -> None:
        self.requested_kind = kind
        self._authority = authority
        self._environment: Environment | None = None
        self._steering = ExitStack()
        super().__init__(card, reader=kind)

    @property
    def env(self) -> dict[str, str]:
        if not self.is_open:
            return super().env
        if self._environment is None:
            controller = self._steering.enter_context(
                Controller(self, self._authority, is_temporary=True)
            )
            environment = Environment(controller, self.pcscd.folder)
            self._environment = self._steering.enter_context(environment)
        return {**super().env, **self._environment.variables()}

    def insert(self, card: Card | None = None, slot: int = 0) -> None:
        super().insert(card, slot)
        if self._environment:
            self._environment.variables()  # Writes the new card's files.

    def end_steering(self) -> None:
        """Stop answering `ctl`, and unlock the images that it inserted."""
        self._environment = None
        self._steering.close()

    def close(self) -> None:
        self.end_steering()
        super().close()


class InProcessReader:
    """Takes over this process's PC/SC clients until it is closed. pcscd starts on first use."""

    def __init__(self) -> None:
        self._reader: SteerableReader | None = None
        self._lasting: SteerableReader | None = None
        self._link = daemon.socket_folder() / "pcscd.comm"
        self._previous_socket = os.environ.get(daemon.SOCKET_VARIABLE)
        self._library_was_loaded = _library_is_loaded()
        os.environ[daemon.SOCKET_VARIABLE] = str(self._link)

    @contextmanager
    def for_one_test(
        self, card: Card, kind: str | None, authority: "Authority"
    ) -> Iterator[VirtualReader]:
        """The card in a reader that the next test reuses if it can."""
        if (reader := self._reader) and _is_reusable(reader, kind):
            reader.calm()
            reader.insert(card)
        else:
            self._stop()
            self._reader = reader = SteerableReader(card, kind, authority)
        self._point_at(reader)
        try:
            yield reader
        finally:
            reader.end_steering()
            if self._lasting and self._lasting.is_open:
                self._point_at(self._lasting)

    @contextmanager
    def lasting(self, card: Card, authority: "Authority") -> Iterator[VirtualReader]:
        """A reader that new clients reach whenever no test has one of its own."""
        with SteerableReader(card, None, authority) as self._lasting:
            self._point_at(self._lasting)
            yield self._lasting

    def close(self) -> None:
        self._stop()
        self._link.unlink(missing_ok=True)
        self._link.parent.rmdir()
        os.environ.pop(daemon.SOCKET_VARIABLE, None)
        if self._previous_socket is not None:
            os.environ[daemon.SOCKET_VARIABLE] = self._previous_socket

    def _point_at(self, reader: VirtualReader) -> None:
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(reader.pcscd.socket_path)
        if self._library_was_loaded:
            self._library_was_loaded = False  # One check tells for the rest of the process's life.
            _check_reachable(reader)

    def _stop(self) -> None:
        if self._reader:
            self._reader.close()


def _is_reusable(reader: SteerableReader, kind: str | None) -> bool:
    """A test may have closed it, or left a connection that shuts every other client out."""
    is_of_that_kind = kind in (reader.kind, reader.requested_kind)
    with suppress(ReaderError):
        return reader.is_open and is_of_that_kind and not reader.pcscd.is_reserved(reader.name)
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
