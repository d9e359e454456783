"""Results go to standard output, and messages to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import TextIO


def say(message: str) -> None:
    print_at_once("cieemu: " + "\n".join(map(printable, message.split("\n"))), sys.stderr)


def print_at_once(line: str, stream: TextIO) -> None:
    """In one write, so that the lines of two threads do not mix."""
    # Nobody reading is no reason to stop a card.
    with suppress(OSError):
        stream.write(line + "\n")
        stream.flush()


def printable(text: str) -> str:
    """Text from a card or a file must not be able to steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def print_json(value: object) -> None:
    from cieemu import schema

    print(json.dumps(schema.unstructure(value), indent=2))


def print_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """In columns that no terminal's width cuts short, so that the output can be searched."""
    cells = [[printable("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False))
        print(indent + line.rstrip())
