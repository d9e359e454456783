"""Keys that the user left out, taken from their own certificate and from the fiscal code."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date
from typing import Any

from attrs import evolve

from cieemu.issuing import credentials, doubts, fiscal_code, places
from cieemu.issuing.holder import HolderSettings
from cieemu.issuing.order import S, Settings
from cieemu.issuing.place_list import called
from cieemu.issuing.subject import Subject
from cieemu.pki.certificates import FIRST_DAY, LAST_DAY

_OLD_AGE = 105
"""Up to this age, a code may well be that of a person born a century earlier."""


def own_subject(settings: Settings) -> Subject | None:
    """Reads the user's certificate. What is wrong with the files is for the issuer to say."""
    files = [each for each in (settings.certificate, settings.key) if each is not None]
    with suppress(ValueError):
        bundles = [credentials.read_bundle(each, settings.key_password) for each in files]
        keys = [bundle.key.public_key() for bundle in bundles if bundle.key]
        for bundle in bundles:
            for certificate in bundle.certificates:
                if certificate.public_key() in keys:
                    return Subject.of(certificate)
    return None


def completed(settings: S, given: Collection[str], subject: Subject | None) -> S:
    """Fills in the dates and the holder. `given` has the keys of `holder` that are no defaults."""
    person = settings.holder
    if subject:
        settings = _with_dates(settings, subject.dates)
        taken: dict[str, Any] = {k: v for k, v in subject.holder.items() if k not in given}
        person = evolve(person, **taken)
    settings = settings.dated()
    assert settings.issued
    if person.fiscal_code:
        code = fiscal_code.parts(person.fiscal_code)
        person = _with_birth(person, code, given, settings.issued)
    return evolve(settings, holder=person)


def _with_dates(settings: S, dates: dict[str, date]) -> S:
    if settings.condition == "expired":  # The issuer refuses it, and says why.
        return settings
    issued = settings.issued or min(max(dates["issued"], FIRST_DAY), LAST_DAY)
    expires = settings.expires or min(max(dates["expires"], FIRST_DAY), LAST_DAY)
    return evolve(settings, issued=issued, expires=expires) if issued <= expires else settings


def _with_birth(
    person: HolderSettings, code: fiscal_code.Parts, given: Collection[str], issued: date
) -> HolderSettings:
    if "sex" not in given:
        person = evolve(person, sex=code.sex)
    if "birth_date" not in given:
        person = evolve(person, birth_date=_birth_date(code, issued) or person.birth_date)
    if "birth_place" not in given:
        name = places.name_for(code.place, person.birth_date)
        person = evolve(person, birth_place=name or person.birth_place)
    return person


def _birth_date(code: fiscal_code.Parts, issued: date) -> date | None:
    """The code has no century. The latest is taken, unless its place existed only in another."""
    days = code.birth_dates(until=issued)
    if not days:
        return None
    living = [day for day in days if issued.year - day.year <= _OLD_AGE]
    periods = called(code.place)
    likely = [day for day in living if any(each.exists_on(day) for each in periods)] or days[:1]
    if len(likely) > 1:
        problem = f"is taken as born in {likely[0].year}; for {likely[1].year}, give birth_date"
        doubts.warn(problem, "holder", "fiscal_code")
    return likely[0]
