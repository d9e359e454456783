"""Results go to standard output, and messages to standard error."""

import json
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import TextIO

from cieemu.errors import Error

KILLED_BY_SIGNAL = 128  # Plus the signal's number, this is the exit status that a shell reports.


def say(message: str) -> None:
    print_at_once("cieemu: " + "\n".join(map(printable, message.split("\n"))), sys.stderr)


def print_at_once(line: str, stream: TextIO) -> None:
    """Print with a single write, so that the lines of two threads do not mix."""
    with suppress(OSError):  # A closed stream must not stop a card that is being served.
        stream.write(line + "\n")
        stream.flush()


def wait_until_stopped() -> None:
    with suppress(KeyboardInterrupt):
        # Windows delivers Ctrl-C only to a wait that has a timeout.
        while not threading.Event().wait(timeout=1):
            pass


def printable(text: str) -> str:
    """Escape control characters, so that text from a card or a file cannot drive the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def write_file(path: str | Path, content: bytes) -> None:
    from cieemu import storage

    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise Error(f"{path}: cannot be written: {storage.cause(error)}") from None


def print_json(value: object) -> None:
    from cieemu import schema

    print(json.dumps(schema.unstructure(value), indent=2))


def print_table(rows: Iterable[Iterable[object]], indent: str = "") -> None:
    """Print aligned columns. They are never cut to the terminal's width, so grep finds all."""
    cells = [[printable("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False))
        print(indent + line.rstrip())
