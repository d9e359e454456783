"""The sheets of an Excel workbook, as the text that their cells show."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from cieemu import schema, storage

MAX_UNPACKED_SIZE = storage.MAX_FILE_SIZE
_LAST_ROW = 2**20  # Excel's own limit.
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", bytes.fromhex("D0CF11E0A1B11AE1")
_WAY_OUT = "save it as .xlsx without a password, or as CSV"
# In a number format: quoted text, [colour or locale], padding, an escaped or a plain character.
_FORMAT_PART = re.compile(r'"[^"]*"|\[[^]]*]|[_*\\].|.')

Line = tuple[int, list[str]]
"""A row's number and its cells."""


class Uncomputed(str):
    """A formula that was saved without its value, as libraries write them."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def sheets(data: bytes) -> Iterator[tuple[str, Iterator[Line]]]:
    """The title and the rows of each visible sheet. A row is parsed only when it is asked for."""
    import openpyxl  # Slow to load.

    archive = _unpacked(data)
    with _parsing():
        # The library gives either the formulas or their values.
        values, formulas = (
            openpyxl.load_workbook(archive, read_only=True, data_only=data_only, keep_links=False)
            for data_only in (True, False)
        )
    for sheet, with_formulas in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            yield sheet.title, _lines(sheet, with_formulas)


def _unpacked(data: bytes) -> io.BytesIO:
    """The archive without compression, so that no part can outgrow the size that it declares."""
    with _parsing():
        packed = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in packed.infolist()) > MAX_UNPACKED_SIZE:
        raise ValueError(
            f"it unpacks to more than {MAX_UNPACKED_SIZE >> 20} MiB; save the holders' sheet alone"
        )
    with _parsing(), packed, zipfile.ZipFile(result := io.BytesIO(), "w") as plain:
        for part in packed.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # Other methods unpack without a bound.
            with packed.open(part) as file:
                plain.writestr(part.filename, file.read(part.file_size))
    return result


@contextmanager
def _parsing() -> Iterator[None]:
    """The library raises all kinds of error at damage, and warns of features that it skips."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception:
        raise ValueError(f"it is damaged, or another kind of workbook; {_WAY_OUT}") from None


def _lines(sheet: Any, with_formulas: Any) -> Iterator[Line]:
    for each in (sheet, with_formulas):
        each.reset_dimensions()  # Some programs state them wrongly, which would hide rows.
    rows = zip(sheet.iter_rows(), with_formulas.iter_rows(), strict=True)
    filled = (
        (number, list(map(_shown, *row)))
        for number, row in zip(range(1, _LAST_ROW + 1), rows, strict=False)
        if row[0]
    )
    while True:
        with _parsing():
            line = next(filled, None)
        if line is None:
            return
        yield line


def _shown(cell: Any, with_formula: Any) -> str:
    value = cell.value
    if value is None:
        is_uncomputed = with_formula.data_type == "f" and cell.data_type != "str"
        return Uncomputed("=") if is_uncomputed else ""
    if isinstance(value, date):  # Its format may hide the century, or put the month first.
        return schema.day(value).isoformat()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and value >= 0 and value % 1 == 0:
        return _digits(int(value), cell.number_format)
    return str(value).strip()


def _digits(number: int, number_format: str) -> str:
    """The digits that a format shows of a whole number, without separators or decimals."""
    parts = []
    for part in _FORMAT_PART.findall(number_format):
        if part in (";", ".", "E"):
            break
        parts.append(part)
    if not {"0", "#", "?"}.intersection(parts):
        return str(number)
    left, shown = list(str(number)), []
    first = next(index for index, part in enumerate(parts) if part in "0#?")
    for index, part in reversed(list(enumerate(parts))):
        if part in "0#?":
            shown.append(left.pop() if left else part.strip("#?"))
            if index == first:  # It takes all the digits that remain.
                shown.append("".join(left))
        elif not part.startswith(("[", "_", "*")):
            shown.append(re.sub("[^0-9]", "", part))
    return "".join(reversed(shown))
