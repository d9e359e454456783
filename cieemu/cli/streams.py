"""Standard streams that are closed, full, or no longer read."""

import io
import os
import sys
from typing import Any, TextIO

from cieemu.cli.output import OutputFailed, say


class _Output(io.FileIO):
    """Reports its first failure, and drops whatever is written after it."""

    _has_failed = False

    def write(self, data: Any) -> int:
        if self._has_failed:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            from cieemu import storage

            self._has_failed = True
            if not isinstance(error, BrokenPipeError):  # A reader such as `head` has had enough.
                say(f"standard output: cannot be written: {storage.cause(error)}")
            raise OutputFailed from None


def prepare() -> None:
    """Afterwards all three streams exist, and a failure to write results is an `OutputFailed`."""
    # The null device keeps a closed stream's number from the next file that is opened. Opened the
    # wrong way round, it fails as the closed stream would.
    if sys.stdin is None:
        sys.stdin = _null(os.O_WRONLY, "r")
    is_original = sys.stdout is sys.__stdout__
    if sys.stdout is None:
        sys.stdout = _reporting(_null(os.O_RDONLY, "w"))
    elif is_original and not sys.stdout.isatty():
        sys.stdout = _reporting(sys.stdout)
    if sys.stderr is None:
        sys.stderr = _null(os.O_WRONLY, "w")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")


def flush() -> None:
    """Python would flush at exit, too late for a message and a status of our own."""
    try:
        sys.stdout.flush()
    finally:
        try:
            sys.stderr.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _null(flags: int, mode: str) -> TextIO:
    file = io.FileIO(os.open(os.devnull, flags), mode, closefd=False)
    return io.TextIOWrapper(file, errors="backslashreplace")


def _reporting(stream: TextIO) -> TextIO:
    buffer = io.BufferedWriter(_Output(stream.fileno(), "w", closefd=False))
    is_unbuffered = getattr(stream, "write_through", False)
    return io.TextIOWrapper(buffer, stream.encoding, line_buffering=is_unbuffered)
