"""The card's holder: from what the user says of them to what the registry would hold."""

import re
from datetime import date
from typing import Annotated, Literal, cast

from anyascii import anyascii
from attrs import field, frozen

from cieemu import added, schema
from cieemu.issuing import places
from cieemu.issuing.values import FileContent, Words, one_of
from cieemu.label import Holder
from cieemu.schema import Mistake, Parsed

_FISCAL_CODE = re.compile(r"[A-Z]{6}[0-9L-V]{2}[A-EHLMPR-T][0-9L-V]{2}([A-Z])([0-9L-V]{3})[A-Z]")
# Letters that stand for digits where two people would share a code.
_OMOCODE_DIGITS = str.maketrans("LMNPQRSTUV", "0123456789")


def _check_fiscal_code(given: object) -> str:
    from codicefiscale import codicefiscale  # Slow to load, and not every card has a holder.

    code = "".join(schema.text(given).upper().split())
    if not _FISCAL_CODE.fullmatch(code):
        raise ValueError(f"expected 16 characters such as SMPNNA90A41H501C, not {given!r}")
    if (check := codicefiscale.encode_cin(code)) != code[-1]:
        raise ValueError(f"the last letter of {code} should be {check}")
    return code


@frozen
class HolderSettings:
    surname: Words = "Esempio"
    given_name: Words = "Anna"
    sex: Annotated[str, one_of("F", "M", noun="sex", fold=str.upper)] = "F"
    birth_date: date = date(1990, 1, 1)
    birth_place: Words = "Roma"
    fiscal_code: Annotated[str, Parsed(_check_fiscal_code)] | None = None
    address: Words = "Via di Prova, 1"
    residence: Words = "Roma"
    photo: FileContent | None = None
    province: Words | None = field(default=None, metadata=added.LATER)
    """Of the place of birth. An empty `given_name` or `surname` is a person with one name."""


def register(given: HolderSettings) -> Holder:
    """Check the holder's data, and complete it with the fiscal code."""
    with schema.at("holder"):
        for key in ("surname", "given_name", "address"):
            if strange := next(filter(_has_no_latin_form, getattr(given, key)), None):
                raise Mistake(f"{strange!r} has no Latin form; write it in Latin letters", key)
        for key, name in (("surname", given.surname), ("given_name", given.given_name)):
            if not re.search("[A-Z]", ascii_upper(name)):
                raise Mistake("expected a name with at least one letter", key)
        fiscal_code = given.fiscal_code or _compute_fiscal_code(given)
    return Holder(
        given.surname,
        given.given_name,
        given.sex,
        given.birth_date,
        given.birth_place,
        fiscal_code,
        given.address,
    )


def ascii_upper(words: str) -> str:
    """Returns the text as cards hold it: transliterated, and in capitals."""
    return anyascii(words).upper()


def _has_no_latin_form(character: str) -> bool:
    """The library drops a letter that it does not know, and spells out a picture as :its_name:."""
    latin = anyascii(character)
    return bool(re.fullmatch(":.+:", latin)) if latin else character.isalpha()


def birth_place_code(holder: Holder) -> str:
    match = _FISCAL_CODE.fullmatch(holder.fiscal_code)
    assert match
    return match[1] + match[2].translate(_OMOCODE_DIGITS)


def _compute_fiscal_code(given: HolderSettings) -> str:
    from codicefiscale import codicefiscale

    with schema.at("birth_place"):
        place = places.find(given.birth_place, given.birth_date).code
    sex = cast(Literal["F", "M"], given.sex)
    body = (
        codicefiscale.encode_lastname(ascii_upper(given.surname))
        + codicefiscale.encode_firstname(ascii_upper(given.given_name))
        + codicefiscale.encode_birthdate(given.birth_date.isoformat(), sex)
        + place
    )
    return body + codicefiscale.encode_cin(body)
