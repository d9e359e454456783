"""Finding a table under its header, in a CSV file as spreadsheets save it or in a workbook."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from cieemu import storage
from cieemu.issuing import doubts, workbook
from cieemu.issuing.workbook import Line
from cieemu.storage import StrPath

MAX_LINE_LENGTH = 2**20
_LINES_ABOVE_HEADER = 20_000
_DELIMITERS = ";,\t|"


class Table(NamedTuple):
    origin: str
    """For messages: the file, and the sheet if there are several."""
    header: Line
    lines: Iterator[Line]
    """Those under the header that are not empty. They are parsed on demand."""


def find(path: StrPath, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The first table that has such a header. In a CSV file the header decides the delimiter."""

    def table_in(origin: str, lines: Iterator[Line]) -> Table | None:
        filled = (line for line in lines if any(line[1]))
        for line in islice(filled, _LINES_ABOVE_HEADER):
            if is_header(line[1]):
                return Table(origin, line, filled)
        return None

    data = storage.read_bytes(path)
    if workbook.is_workbook(data):
        sheets = list(workbook.sheets(data))
        found = (
            table_in(f"{path}, sheet {title!r}" if len(sheets) > 1 else str(path), lines)
            for title, lines in sheets
        )
        tables = list(filter(None, found))
        for other in tables[1:]:
            doubts.report(f"{other.origin}: is left out; only the first sheet of holders is read")
        return tables[0] if tables else None
    text = storage.decode(data)
    for delimiter in _DELIMITERS:
        with suppress(ValueError):
            if table := table_in(str(path), _csv_lines(text, delimiter)):
                return table
    return None


def _csv_lines(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(_text_lines(text), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            yield first, [cell.strip() for cell in cells]
            first = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {first}: {error}") from None


def _text_lines(text: str) -> Iterator[str]:
    """Unlike StringIO and splitlines, this makes no copy of the whole text."""
    for line in re.finditer(r".*\n|.+", text):
        if line.end() - line.start() > MAX_LINE_LENGTH:
            raise csv.Error(f"is longer than {MAX_LINE_LENGTH:,} characters")
        yield line[0]
