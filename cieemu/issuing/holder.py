"""The card's holder: from what the user says of them to what the registry would hold."""

import re
from datetime import date
from typing import Annotated

from attrs import field, frozen

from cieemu import added, schema
from cieemu.issuing import doubts, fiscal_code, places
from cieemu.issuing.fiscal_code import checked
from cieemu.issuing.spelling import ascii_upper as ascii_upper
from cieemu.issuing.spelling import has_no_latin_form
from cieemu.issuing.values import FileContent, Words, one_of
from cieemu.label import Holder
from cieemu.schema import Mistake, Parsed

NAMES = ("surname", "given_name")


@frozen
class HolderSettings:
    surname: Words = "Esempio"
    given_name: Words = "Anna"
    """This or the surname is empty for a person with one name."""
    sex: Annotated[str, one_of("F", "M", noun="sex", fold=str.upper)] = "F"
    birth_date: date = date(1990, 1, 1)
    birth_place: Words = "Roma"
    fiscal_code: Annotated[str, Parsed(checked)] | None = None
    address: Words = "Via di Prova, 1"
    residence: Words = "Roma"
    photo: FileContent | None = None
    province: Words | None = field(default=None, metadata=added.LATER)
    """Of the place of birth."""


def register(given: HolderSettings) -> Holder:
    """Check the holder's data, and complete it with the fiscal code."""
    with schema.at("holder"):
        for key in (*NAMES, "address"):
            if strange := next(filter(has_no_latin_form, getattr(given, key)), None):
                raise Mistake(f"{strange!r} has no Latin form; write it in Latin letters", key)
        for key in NAMES:
            if (name := getattr(given, key)) and not has_letter(name):
                problem = "expected a name with at least one letter, or nothing if there is none"
                raise Mistake(problem, key)
        if not given.surname and not given.given_name:
            raise Mistake("expected a surname, a given name or both", "surname")
    code = given.fiscal_code or fiscal_code.compute(
        given.surname, given.given_name, given.sex, given.birth_date, birth_place(given).code
    )
    return Holder(
        given.surname,
        given.given_name,
        given.sex,
        given.birth_date,
        given.birth_place,
        code,
        given.address,
    )


def has_letter(name: str) -> bool:
    return bool(re.search("[A-Z]", ascii_upper(name)))


def birth_place(given: HolderSettings) -> places.Place:
    code = given.fiscal_code and fiscal_code.parts(given.fiscal_code).place
    with schema.at("holder", "birth_place"):
        match = places.match(given.birth_place, given.birth_date, given.province, code)
    for doubt in match.doubts:
        doubts.warn(doubt, "holder", "birth_place")
    if given.province and not places.is_in(match.place, given.province):
        problem = f"{match.place} is not in {given.province!r}, so the province is left out"
        doubts.warn(problem, "holder", "province")
    return match.place


def residence(given: HolderSettings, on: date) -> places.Place:
    with schema.at("holder", "residence"):
        match = places.match(given.residence, on)
    for doubt in match.doubts:
        doubts.warn(doubt, "holder", "residence")
    return match.place


def birth_place_code(holder: Holder) -> str:
    return fiscal_code.parts(holder.fiscal_code).place
