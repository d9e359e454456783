"""The holders of a batch: from a CSV file as spreadsheets save it, or made up."""

import csv
import difflib
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from anyascii import anyascii

from cieemu import storage
from cieemu.errors import ProfileError
from cieemu.storage import StrPath

MAX_CARDS = 20_000
_HEADINGS = {
    "holder.surname": ("surname", "last name", "family name", "cognome"),
    "holder.given_name": ("given name", "first name", "name", "nome"),
    "holder.sex": ("sex", "gender", "sesso", "genere"),
    "holder.birth_date": ("birth date", "date of birth", "data di nascita", "nato il"),
    "holder.birth_place": (
        "birth place", "place of birth", "luogo di nascita", "comune di nascita", "nato a",
    ),
    "holder.fiscal_code": ("fiscal code", "codice fiscale", "cod. fiscale", "cod. fisc.", "C.F."),
    "holder.address": ("address", "indirizzo"),
    "holder.residence": ("residence", "residenza", "comune di residenza"),
    "holder.photo": ("photo", "foto"),
    "pin": ("pin",),
    "puk": ("puk",),
    "can": ("can",),
    "issued": ("issued", "emissione", "data di emissione", "data di rilascio"),
    "expires": ("expires", "scadenza", "data di scadenza"),
    "chip": ("chip",),
    "condition": ("condition", "condizione"),
}  # fmt: skip
_NAMES = ("holder.surname", "holder.given_name")
_IDENTIFYING = (*_NAMES, "holder.sex", "holder.birth_date", "holder.birth_place")
"""An empty cell in these columns is a mistake, and does not fall back on the profile."""
_SEXES = {"maschio": "M", "male": "M", "femmina": "F", "female": "F"}
_DELIMITERS = ";,\t|"
_NEAR = 0.8
# How spreadsheets keep a code's zeros, and what they add to a date.
_AS_TEXT = re.compile(r"""'([0-9]+)|="(.*)"|(.*[0-9]{2})[ T]0?0[:.]00(?:[:.]00)?""")


class Row(NamedTuple):
    place: str
    """For messages."""
    settings: dict[str, Any]
    mistake: str = ""


class HolderList(NamedTuple):
    rows: list[Row]
    ignored: list[str]
    """The headings that name no setting."""


def read(path: StrPath) -> HolderList:
    try:
        text = storage.read_text(path)
        lines, (number, headings) = _from_header(text)
        keys = [_key(heading, f"{path}, line {number}") for heading in headings]
        rows = [_row(path, *line, keys) for line in lines if any(line[1])]
    except OSError as error:
        raise ProfileError(f"{path}: cannot be read: {storage.cause(error)}") from None
    except (csv.Error, ValueError) as error:
        raise ProfileError(f"{path}: {error}") from None
    for key in filter(None, keys):
        if keys.count(key) > 1:
            raise ProfileError(f"{path}, line {number}: two columns give {key}")
    if not 1 <= len(rows) <= MAX_CARDS:
        raise ProfileError(f"{path}: expected from 1 to {MAX_CARDS} holders, not {len(rows)}")
    ignored = [each for each, key in zip(headings, keys, strict=True) if each and not key]
    return HolderList(rows, ignored)


_Line = tuple[int, list[str]]


def _from_header(text: str) -> tuple[Iterator[_Line], _Line]:
    """Finds the header, the first line with columns for both names. It decides the delimiter."""
    for delimiter in _DELIMITERS:
        lines = _lines(text, delimiter)
        with suppress(ValueError):
            for line in lines:
                if {_KEYS.get(_folded(cell)) for cell in line[1]}.issuperset(_NAMES):
                    return lines, line
    raise ValueError("no line has the headings surname and given name, or cognome and nome")


def _lines(text: str, delimiter: str) -> Iterator[_Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            yield first, [cell.strip() for cell in cells]
            first = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {first}: {error}") from None


def _folded(heading: str) -> str:
    words = re.findall("[a-z0-9]+", anyascii(heading).lower())
    return "".join(word for word in words if word not in ("di", "of", "holder"))


_KEYS = {_folded(heading): key for key, headings in _HEADINGS.items() for heading in headings}


def _key(heading: str, place: str) -> str | None:
    folded = _folded(heading)
    if folded not in _KEYS and (near := difflib.get_close_matches(folded, _KEYS, 1, _NEAR)):
        meant = next(each for each in _HEADINGS[_KEYS[near[0]]] if _folded(each) == near[0])
        raise ProfileError(f"{place}: unknown column {heading!r}; did you mean {meant!r}?")
    return _KEYS.get(folded)


def _row(path: StrPath, number: int, cells: list[str], keys: list[str | None]) -> Row:
    place = f"{path}, line {number}"
    if any(cells[len(keys) :]):
        return Row(place, {}, "has more cells than the header; put quotes around one with a comma")
    settings: dict[str, Any] = {
        key: _value(key, cell) for key, cell in zip(keys, cells, strict=False) if key and cell
    }
    for key in _IDENTIFYING:
        if key in keys and key not in settings:
            return Row(place, {}, f"{key}: is empty")
    if photo := settings.get("holder.photo"):
        settings["holder.photo"] = Path(path).parent / photo
    return Row(place, settings)


def _value(key: str, cell: str) -> str:
    if wrapped := _AS_TEXT.fullmatch(cell):
        return "".join(filter(None, wrapped.groups()))
    if key == "holder.sex":
        return _SEXES.get(cell.lower(), cell)
    return cell.lower() if key in ("chip", "condition") else cell


_SURNAMES = ("Esempio", "Prova", "Fittizio", "Campione", "Segnaposto", "Collaudo", "Facsimile")
_GIVEN_NAMES = {
    "F": ("Anna", "Bice", "Carla", "Dora", "Elsa"),
    "M": ("Aldo", "Bruno", "Carlo", "Dino", "Ezio"),
}
_PLACES = ("Roma", "Milano", "Napoli", "Torino", "Palermo", "Genova", "Bologna", "Firenze", "Bari")
_FIRST_BIRTH, _DAYS, _STRIDE = date(1940, 1, 1), 21_911, 7_919
"""Both numbers are prime, so no two holders share a birth date or a fiscal code."""


def fictitious(count: int) -> HolderList:
    def holder(index: int) -> dict[str, Any]:
        sex = "M" if index % 2 else "F"
        return {
            "holder.surname": _SURNAMES[index % len(_SURNAMES)],
            "holder.given_name": _GIVEN_NAMES[sex][index % len(_GIVEN_NAMES[sex])],
            "holder.sex": sex,
            "holder.birth_date": _FIRST_BIRTH + timedelta(days=index * _STRIDE % _DAYS),
            "holder.birth_place": _PLACES[index % len(_PLACES)],
        }

    if not 1 <= count <= MAX_CARDS:
        raise ProfileError(f"--count: expected from 1 to {MAX_CARDS}, not {count}")
    return HolderList([Row(f"card {index + 1}", holder(index)) for index in range(count)], [])
