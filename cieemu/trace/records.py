"""A trace as a file: JSON Lines, with a header and then a record for each event."""

import codecs
import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TextIO

from attrs import frozen

from cieemu import schema, storage
from cieemu.errors import TraceError
from cieemu.faults import Fault
from cieemu.schema import Parsed
from cieemu.storage import StrPath

log = logging.getLogger(__name__)

FORMAT = storage.Format("cieemu trace", 1)
MASK = "**"
"""In place of a byte's two digits."""
MAX_LINE = 2**20
_LAST_SECOND = 2**32


def _masked_hex(value: object) -> str:
    if not re.fullmatch(r"(?:[0-9A-F]{2}|\*\*)*+", digits := schema.text(value)):
        raise ValueError("expected pairs of upper-case hexadecimal digits, or **")
    return digits


def _time(value: object) -> float:
    if not isinstance(value, int | float) or not 0 <= value < _LAST_SECOND:
        raise ValueError("expected seconds since 1970")
    return value


Hex = Annotated[str, Parsed(_masked_hex)]


def unmasked(digits: str) -> bytes:
    """Returns the bytes, with an ASCII star for each masked one."""
    return bytes.fromhex(digits.replace(MASK, b"*".hex()))


@frozen
class Header:
    masked: bool


@frozen
class Arrival:
    """A card, as it joins the trace."""

    profile: str
    serial: str
    issued: str
    atr: Hex


@frozen
class Record:
    """A command if it has one, else an arrival if it has one, else a reset."""

    time: Annotated[float, Parsed(_time)]
    card: int
    """Cards count from 0, in the order of their arrival."""
    arrival: Arrival | None = None
    application: str = ""
    name: str = ""
    command: Hex | None = None
    answer: Hex | None = None
    """With its status word. None if a fault cut the power."""
    reason: str = ""
    plain_command: Hex | None = None
    plain_answer: Hex | None = None
    fault: Fault | None = None

    def line(self) -> str:
        return json.dumps(_present(schema.unstructure(self))) + "\n"


def _present(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _present(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None and (value != "" or key in ("command", "serial"))
    }


def header_line(header: Header) -> str:
    return FORMAT.dumps(schema.unstructure(header), indent=None)


@contextmanager
def read(path: StrPath) -> Iterator[tuple[Header, Iterator[Record]]]:
    """The records come one at a time, so a trace may be of any length."""
    with _blaming(path):
        file = _open(Path(path))
    with file:
        lines = iter(partial(file.readline, MAX_LINE), "")
        with _blaming(path):
            header = schema.structure(FORMAT.loads(next(lines, "")), Header)
        yield header, _records(path, lines)


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")


def _records(path: StrPath, lines: Iterator[str]) -> Iterator[Record]:
    for number, line in enumerate(lines, 2):
        if not line.strip():
            continue
        with _blaming(f"{path}, line {number}"):
            try:
                table = json.loads(line)
            except (ValueError, RecursionError):
                if line.endswith("\n") or len(line) == MAX_LINE:
                    raise ValueError("not a line of JSON") from None
                log.warning("%s: the last line is cut short, and is left out", path)
                return
            record = schema.structure(table, Record)
        yield record


@contextmanager
def _blaming(place: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TraceError(f"{place}: cannot be read: {storage.cause(error)}") from None
    except ValueError as error:
        raise TraceError(f"{place}: {error}") from None
