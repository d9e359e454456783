"""The fiscal code: checking one, making one, and reading what it says of a person.

The library is imported where it is used: it is slow to load, and not every card needs it.
"""

import re
from contextlib import suppress
from datetime import date
from typing import Literal, NamedTuple, cast

from cieemu import schema
from cieemu.issuing.spelling import ascii_upper

_MONTHS = "ABCDEHLMPRST"
_SHAPE = re.compile(
    rf"([A-Z]{{3}})([A-Z]{{3}})([0-9L-V]{{2}})([{_MONTHS}])([0-9L-V]{{2}})([A-Z])([0-9L-V]{{3}})[A-Z]"
)
# Letters that stand for digits where two people would share a code.
_OMOCODE_DIGITS = str.maketrans("LMNPQRSTUV", "0123456789")
_ADDED_TO_A_WOMANS_DAY = 40
NO_NAME = "XXX"


class Parts(NamedTuple):
    """What a code says, with an omocode's letters turned back into digits."""

    surname: str
    given_name: str
    sex: str
    year: int
    """Its last two digits."""
    month: int
    day: int
    place: str

    def is_born_on(self, day: date) -> bool:
        return (day.year % 100, day.month, day.day) == (self.year, self.month, self.day)

    def birth_dates(self, until: date) -> list[date]:
        """The dates that the code may mean, the latest first. None if there is no such day."""
        found = []
        for century in (2000, 1900, 1800):
            with suppress(ValueError):
                found.append(date(century + self.year, self.month, self.day))
        return [day for day in found if day <= until]


def checked(given: object) -> str:
    from codicefiscale import codicefiscale

    code = "".join(schema.text(given).upper().split())
    if not _SHAPE.fullmatch(code):
        raise ValueError(f"expected 16 characters such as SMPNNA90A41H501C, not {given!r}")
    if (check := codicefiscale.encode_cin(code)) != code[-1]:
        raise ValueError(f"the last letter of {code} should be {check}")
    return code


def parts(code: str) -> Parts:
    match = _SHAPE.fullmatch(code)
    assert match
    year, day, place = (match[group].translate(_OMOCODE_DIGITS) for group in (3, 5, 7))
    is_woman = int(day) > _ADDED_TO_A_WOMANS_DAY
    return Parts(
        surname=match[1],
        given_name=match[2],
        sex="F" if is_woman else "M",
        year=int(year),
        month=_MONTHS.index(match[4]) + 1,
        day=int(day) - _ADDED_TO_A_WOMANS_DAY if is_woman else int(day),
        place=match[6] + place,
    )


def surname_letters(name: str) -> str:
    from codicefiscale import codicefiscale

    return codicefiscale.encode_lastname(ascii_upper(name))


def given_name_letters(name: str) -> str:
    from codicefiscale import codicefiscale

    return codicefiscale.encode_firstname(ascii_upper(name))


def compute(surname: str, given_name: str, sex: str, born: date, place: str) -> str:
    from codicefiscale import codicefiscale

    birth = codicefiscale.encode_birthdate(born.isoformat(), cast(Literal["F", "M"], sex))
    body = surname_letters(surname) + given_name_letters(given_name) + birth + place
    return body + codicefiscale.encode_cin(body)
