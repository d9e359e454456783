"""The holders of a batch: from the rows of a CSV file or a workbook, or made up."""

import difflib
import re
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from anyascii import anyascii

from cieemu import storage
from cieemu.errors import ProfileError
from cieemu.issuing import sheets, workbook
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
_BIRTH = ("holder.sex", "holder.birth_date", "holder.birth_place")
"""An empty cell in these columns does not fall back on the profile, only on a fiscal code."""
_PLACE_KEYS = ("holder.birth_place", "holder.residence", "holder.address")
_CODES = ("pin", "puk", "can")
_PROVINCE = re.compile("(?:sigla)?(?:provincia|province|prov|pr)(nascita|birth)?|(birth)province")
_SEXES = {"maschio": "M", "male": "M", "femmina": "F", "female": "F"}
_NEAR = 0.8
_ERROR_VALUE = re.compile("#[A-Z]+(/[0AD])?[!?]?")
_AS_TEXT = re.compile(r"'([0-9]+)|=\"(.*)\"")  # How spreadsheets keep a code's zeros.


class Row(NamedTuple):
    place: str
    """For messages."""
    settings: dict[str, Any]
    mistake: str = ""
    warnings: tuple[str, ...] = ()


class HolderList(NamedTuple):
    rows: list[Row]
    ignored: list[str]
    """The headings that name no setting."""


def read(path: StrPath) -> HolderList:
    try:
        if (table := sheets.find(path, _is_header)) is None:
            raise ValueError("no line has the headings surname and given name, or cognome and nome")
        number, headings = table.header
        keys = _keys(headings, f"{table.origin}, line {number}")
        rows = [
            _row(f"{table.origin}, line {number}", cells, keys, Path(path).parent)
            for number, cells in islice(table.lines, MAX_CARDS + 1)
        ]
    except OSError as error:
        raise ProfileError(f"{path}: cannot be read: {storage.cause(error)}") from None
    except ValueError as error:
        raise ProfileError(f"{path}: {error}") from None
    except MemoryError:
        raise ProfileError(f"{path}: there is not enough memory to read it; split it") from None
    if not 1 <= len(rows) <= MAX_CARDS:
        found = "more; split the list" if rows else "0"
        raise ProfileError(f"{path}: expected from 1 to {MAX_CARDS} holders, not {found}")
    for key in _CODES:
        rows = _with_short_codes_noted(rows, key)
    ignored = [each for each, key in zip(headings, keys, strict=True) if each and not key]
    return HolderList(rows, ignored)


def _is_header(cells: list[str]) -> bool:
    return {_KEYS.get(_folded(cell)) for cell in cells if cell}.issuperset(_NAMES)


def _folded(heading: str) -> str:
    words = re.findall("[a-z0-9]+", anyascii(heading).lower())
    return "".join(word for word in words if word not in ("di", "of", "holder"))


_KEYS = {_folded(heading): key for key, headings in _HEADINGS.items() for heading in headings}


def _keys(headings: list[str], place: str) -> list[str | None]:
    keys = [_key(heading, place) for heading in headings]
    for key in filter(None, keys):
        if keys.count(key) > 1:
            raise ProfileError(f"{place}: two columns give {key}")
    if (column := _birth_province_column(headings, keys)) is not None:
        keys[column] = "holder.province"
    return keys


def _birth_province_column(headings: list[str], keys: list[str | None]) -> int | None:
    """A plain "Provincia" belongs to the place on its left, or to the only place in the table."""
    places = [key for key in keys if key in _PLACE_KEYS]
    last_place = places[0] if len(places) == 1 else None
    plain = []
    for column, (heading, key) in enumerate(zip(headings, keys, strict=True)):
        if key in _PLACE_KEYS:
            last_place = key
        elif province := _PROVINCE.fullmatch(_folded(heading)):
            if any(province.groups()) and "holder.birth_place" in places:
                return column
            if last_place == "holder.birth_place":
                plain.append(column)
    return plain[0] if plain else None


def _key(heading: str, place: str) -> str | None:
    folded = _folded(heading)
    if _PROVINCE.fullmatch(folded):
        return None
    if folded not in _KEYS and (near := difflib.get_close_matches(folded, _KEYS, 1, _NEAR)):
        meant = next(each for each in _HEADINGS[_KEYS[near[0]]] if _folded(each) == near[0])
        raise ProfileError(f"{place}: unknown column {heading!r}; did you mean {meant!r}?")
    return _KEYS.get(folded)


def _row(place: str, cells: list[str], keys: list[str | None], folder: Path) -> Row:
    if any(cells[len(keys) :]):
        return Row(place, {}, "has more cells than the header; put quotes around one with a comma")
    settings: dict[str, Any] = {}
    for key, cell in zip(keys, cells, strict=False):
        if key and isinstance(cell, workbook.Uncomputed):
            return Row(place, {}, f"{key}: its formula has no value; save it from a spreadsheet")
        if key and cell:
            settings[key] = _value(key, cell)
    missing_names = [key for key in _NAMES if key not in settings]
    if len(missing_names) == len(_NAMES):
        return Row(place, {}, "holder.surname: is empty")
    for key in _BIRTH:
        if key in keys and key not in settings and "holder.fiscal_code" not in settings:
            return Row(place, {}, f"{key}: is empty")
    if photo := settings.get("holder.photo"):
        settings["holder.photo"] = folder / photo
    settings |= dict.fromkeys(missing_names, "")
    return Row(place, settings, warnings=_warnings(settings))


def _warnings(settings: dict[str, Any]) -> tuple[str, ...]:
    warnings = [
        f"{key}: is empty, so the holder has one name" for key in _NAMES if not settings[key]
    ]
    for key in _CODES:  # Some cards take any text as a code.
        if _ERROR_VALUE.fullmatch(settings.get(key, "")):
            warnings.append(f"{key}: looks like a spreadsheet's error value")
    return tuple(warnings)


def _with_short_codes_noted(rows: list[Row], key: str) -> list[Row]:
    """A code that is shorter than others in its column may have been taken for a number."""
    codes = [row.settings.get(key, "") for row in rows]
    longest = max((len(code) for code in codes if code.isdecimal()), default=0)
    noted = []
    for row, code in zip(rows, codes, strict=True):
        if code.isdecimal() and len(code) < longest and not re.match("0.", code):
            warning = (
                f"{key}: has {len(code)} digits where others have {longest}; if a spreadsheet "
                "dropped its leading zeros, format the column as text"
            )
            row = row._replace(warnings=(*row.warnings, warning))
        noted.append(row)
    return noted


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
