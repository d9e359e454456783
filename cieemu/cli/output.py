"""Results go to standard output, and messages to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest


def say(message: str) -> None:
    lines = (printable(line) for line in message.split("\n"))
    print("cieemu:", "\n".join(lines), file=sys.stderr, flush=True)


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
