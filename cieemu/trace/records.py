"""A trace as a file: JSON Lines, with a header and then a record for each event."""

import codecs
import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TextIO

from attrs import frozen

from cieemu import schema, storage
from cieemu.errors import TraceError
from cieemu.faults import Fault
from cieemu.iso7816.apdu import HEADER_SIZE, Command
from cieemu.iso7816.status import Refusal
from cieemu.schema import Parsed
from cieemu.storage import StrPath

log = logging.getLogger(__name__)

FORMAT = storage.Format("cieemu trace", 1)
MASK = "**"
"""In place of a byte's two digits."""
MAX_LINE = 2**20
_BEGINNING_SIZE = 256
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
    target: str = ""
    """The file or object that the command was for, by name."""

    def line(self) -> str:
        return json.dumps(_present(schema.unstructure(self))) + "\n"


def header_of(apdu: bytes) -> Command:
    return Command.parse(apdu[:HEADER_SIZE].ljust(HEADER_SIZE, b"\x00"))


def parse_command(digits: str) -> Command | None:
    """None if it is malformed. Then it may be masked from its header on, with its lengths."""
    if MASK in digits[: 2 * (HEADER_SIZE + 1)]:
        return None
    try:
        return Command.parse(unmasked(digits))
    except Refusal:
        return None


def readable_command(record: Record) -> Command:
    """The plain command, or only its header if the rest is masked or malformed."""
    digits = record.plain_command or record.command or ""
    command = None if MASK in digits else parse_command(digits)
    return command or header_of(unmasked(digits))


def _present(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _present(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None and (value != "" or key in ("command", "serial"))
    }


def header_line(header: Header) -> str:
    return FORMAT.dumps(schema.unstructure(header), indent=None)


@contextmanager
def read(
    path: StrPath, wait: Callable[[], object] | None = None
) -> Iterator[tuple[Header, Iterator[Record]]]:
    """The records come one at a time, so a trace may be of any length.

    With `wait`, the end of the file ends nothing: `wait` is called, and the file is read again.
    """
    with _blaming(path):
        file = _open(Path(path))
    with file:
        lines = _growing(path, file, wait) if wait else iter(partial(file.readline, MAX_LINE), "")
        with _blaming(path):
            header = schema.structure(FORMAT.loads(next(lines, "")), Header)
        yield header, _records(path, lines)


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")


def _growing(path: StrPath, file: TextIO, wait: Callable[[], object]) -> Iterator[str]:
    line, known = "", _beginning(path)
    while True:
        line += file.readline(MAX_LINE - len(line))
        if line.endswith("\n") or len(line) == MAX_LINE:
            yield line
            line = ""
            continue
        wait()
        beginning = _beginning(path)
        if not beginning.startswith(known):
            raise TraceError(f"{path}: another trace has replaced it")
        known = beginning


def _beginning(path: StrPath) -> bytes:
    """Enough to hold the time of the first record, which tells one trace from another."""
    with _blaming(path), Path(path).open("rb") as file:
        return file.read(_BEGINNING_SIZE)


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
