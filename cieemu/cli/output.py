"""Results go to standard output, and messages to standard error."""

import json
import sys
import threading
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO, TextIO

import click

from cieemu.errors import Error

KILLED_BY_SIGNAL = 128  # Plus the signal's number, this is the exit status that a shell reports.
STANDARD_OUTPUT = "-"
"""In place of an output file's name."""
_CLAIMED = "cieemu.claimed_output"


class OutputFailed(Exception):
    """Standard output cannot be written. It is no OSError, so that no file gets the blame."""


def say(message: str) -> None:
    print_at_once("cieemu: " + "\n".join(map(printable, message.split("\n"))), sys.stderr)


def print_at_once(line: str, stream: TextIO) -> None:
    """Print with a single write, so that the lines of two threads do not mix."""
    # A closed stream must not stop a card that is being served.
    with suppress(OSError, OutputFailed):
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


def claim_output(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    """The callback of an option that names an output file.

    Given `-`, the option has standard output to itself, and other results go to standard error.
    """
    if path == STANDARD_OUTPUT and not context.resilient_parsing:
        if _CLAIMED in context.meta:
            raise click.BadParameter("another option already writes to standard output")
        context.meta[_CLAIMED] = sys.stdout.buffer
        context.with_resource(redirect_stdout(sys.stderr))
    return path


def claimed_output(path: str | Path) -> BinaryIO | None:
    """Standard output, if this is the `-` of an option that has claimed it."""
    context = click.get_current_context(silent=True)
    return context.meta.get(_CLAIMED) if context and str(path) == STANDARD_OUTPUT else None


def require_folder(path: str | Path) -> None:
    if str(path) == STANDARD_OUTPUT:
        raise click.UsageError("several files cannot go to standard output; give a folder: -o DIR")


def write_file(path: str | Path, content: bytes) -> None:
    from cieemu import storage

    if stream := claimed_output(path):
        stream.write(content)
        return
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
