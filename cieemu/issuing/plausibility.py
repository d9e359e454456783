"""Warnings about a holder whose data is unlikely, or at odds with their code or certificate."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from cieemu.issuing import doubts, fiscal_code, holder, places
from cieemu.issuing.holder import NAMES, HolderSettings
from cieemu.issuing.order import Order
from cieemu.issuing.spelling import ascii_upper, icao_upper
from cieemu.issuing.subject import Subject
from cieemu.schema import Mistake

_MAX_AGE = 120
_SIGNS_OF_NAMES = " '-.,`"
# What spreadsheets and databases write for a missing value. Nan and Na are names.
_PLACEHOLDER = re.compile(
    r"#[A-Z/0_]+[!?]?|=.*|NaN|nan|(?i:null|none|undefined|n[./] ?[ad]\.?|sconosciut[oa]|unknown)"
)


def check(order: Order[Any], given: Collection[str]) -> None:
    """`given` has the keys of `holder` that are no defaults."""
    person = order.settings.holder
    _check_texts(person)
    _check_birth_date(order)
    if person.fiscal_code:
        code = fiscal_code.parts(person.fiscal_code)
        _check_names_against(code, person)
        _check_birth_against(code, order)
        _check_place_against(code, person)
    if order.subject:
        _check_against_certificate(order.subject, order, given)


def _check_texts(person: HolderSettings) -> None:
    for key in (*NAMES, "address"):
        text = getattr(person, key)
        if _PLACEHOLDER.fullmatch(text):
            doubts.warn(f"{text!r} looks like the mark of a missing value", "holder", key)
        elif meant := _before_misreading(text):
            doubts.warn(f"{text!r} looks like {meant!r} in the wrong encoding", "holder", key)
        elif key in NAMES and (sign := next(filter(_is_foreign_to_names, text), None)):
            doubts.warn(f"{text!r} has {sign!r}, which names do not have", "holder", key)


def _before_misreading(text: str) -> str | None:
    """The original of UTF-8 that was read as Windows-1252."""
    with suppress(UnicodeError):
        if not text.isascii():
            return text.encode("cp1252").decode()
    return None


def _is_foreign_to_names(character: str) -> bool:
    is_letter_or_accent = unicodedata.category(character)[0] in "LM"
    return not is_letter_or_accent and ascii_upper(character) not in set(_SIGNS_OF_NAMES)


def _check_birth_date(order: Order[Any]) -> None:
    born = order.holder.birth_date
    tomorrow = datetime.now(UTC).date() + timedelta(days=1)  # In some zones it is today.
    if born > order.issued:
        problem = f"{born} is after the date of issue, {order.issued}"
    elif born > tomorrow:
        problem = f"{born} is in the future"
    elif order.issued.year - born.year > _MAX_AGE:
        problem = f"{born} is more than {_MAX_AGE} years before the date of issue"
    else:
        return
    doubts.warn(problem, "holder", "birth_date")


def _check_names_against(code: fiscal_code.Parts, person: HolderSettings) -> None:
    encoders = fiscal_code.surname_letters, fiscal_code.given_name_letters
    for key, letters_of in zip(NAMES, encoders, strict=True):
        name, letters = getattr(person, key), getattr(code, key)
        if letters not in (letters_of(name), letters_of(icao_upper(name))):
            problem = f"{name!r} gives {letters_of(name)}, but the fiscal code has {letters}"
            doubts.warn(problem, "holder", key)


def _check_birth_against(code: fiscal_code.Parts, order: Order[Any]) -> None:
    person = order.holder
    if person.sex != code.sex:
        doubts.warn(f"is {person.sex}, but the fiscal code says {code.sex}", "holder", "sex")
    if not code.is_born_on(person.birth_date):
        said = f"{code.day:02}/{code.month:02}/{code.year:02}"
        if not code.birth_dates(until=order.issued):
            said += ", which is no date of birth"
        problem = f"is {person.birth_date}, but the fiscal code says {said}"
        doubts.warn(problem, "holder", "birth_date")


def _check_place_against(code: fiscal_code.Parts, person: HolderSettings) -> None:
    try:
        place = holder.birth_place(person)
    except Mistake as mistake:  # This card holds only the code's place, so it can do without.
        doubts.warn(mistake.problem, *mistake.key)
        return
    if place.code != code.place:
        name = places.name_for(code.place, person.birth_date) or "an unknown place"
        problem = f"is {person.birth_place}, but the fiscal code says {code.place}, {name}"
        doubts.warn(problem, "holder", "birth_place")


def _check_against_certificate(subject: Subject, order: Order[Any], given: Collection[str]) -> None:
    for key, certified in subject.holder.items():
        value = getattr(order.holder, key)
        if ascii_upper(certified) not in (ascii_upper(value), icao_upper(value)):
            doubts.warn(f"is {value!r}, but the certificate says {certified!r}", "holder", key)
    for key, day in subject.dates.items():
        if (on_card := getattr(order, key)) != day:
            doubts.warn(f"is {on_card}, but the certificate says {day}", key)
    known = {*subject.holder, *given}
    if missing := [f"holder.{key}" for key in (*NAMES, "fiscal_code") if key not in known]:
        problem = f"the certificate does not give {', '.join(missing)}, so the card has defaults"
        doubts.warn(problem, order.settings.certificate_key)
