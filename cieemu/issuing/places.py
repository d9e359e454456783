"""Finding the municipality or foreign state that a person means."""

import re
from datetime import date
from typing import NamedTuple

from cieemu.issuing import place_names
from cieemu.issuing.place_list import ABROAD, called, words
from cieemu.issuing.place_list import Place as Place

_MAX_SHOWN = 8
_ACCENT = re.compile(r"[àèéìíòóùú]|[aeiou]['`](?!\w)", re.IGNORECASE)
# "Castro (LE)", "Castro, Lecce", "Castro LE", "Parigi - Francia"
_QUALIFIED = re.compile(r"(.+?)(?: ?[(,]| - |\W(?=\w\w$))(.+?)\)?")
# The provinces that do not bear the name of one municipality.
_PROVINCES = {
    "alto adige": "BZ", "barletta andria trani": "BT", "estero": ABROAD, "forli cesena": "FC",
    "massa carrara": "MS", "monza brianza": "MB", "monza e brianza": "MB",
    "monza e della brianza": "MB", "pesaro e urbino": "PU", "pesaro urbino": "PU",
    "sud sardegna": "SU", "valle d aosta": "AO", "verbano cusio ossola": "VB",
}  # fmt: skip


class Match(NamedTuple):
    place: Place
    doubts: list[str]
    """Why it may not be the place that was meant."""


def find(name: str, on: date) -> Place:
    """Finds a place by its code or name, which a province may follow: "Castro (LE)"."""
    return match(name, on).place


def match(name: str, on: date, province: str | None = None, code: str | None = None) -> Match:
    """Like `find`. A province or a cadastral code only chooses among places that share the name."""
    found, doubts = _candidates(name)
    if province:
        found = [each for each in found if is_in(each, province)] or found
    found = [each for each in found if each.code == code] or found
    if _ACCENT.search(name):
        accented = _codes([each for each in found if _ACCENT.search(each.name)])
        found = [each for each in found if each.code in accented] or found
    found = [each for each in found if each.exists_on(on)] or found
    is_one_state = {(each.name, each.province) for each in found} == {(found[0].name, ABROAD)}
    if is_one_state and len(_codes(found)) > 1:  # As Georgia, in and after the Soviet Union.
        older = min(found, key=lambda each: each.last_day)
        doubts.append(f"its code was then {older.code}, and is now {_latest(found).code}")
        found = [older]
    if len(_codes(found)) > 1:
        plain = [each for each in found if not _ACCENT.search(each.name)]
        if len(_codes(plain)) != 1 or doubts:
            raise ValueError(_ambiguity(name, found))
        # People often leave an accent out.
        others = _listed([each for each in found if each not in plain])
        doubts.append(f"without an accent, this is not {others}")
        found = plain
    place = _latest(found)
    doubts = [f"{name!r} is taken as {place}: {doubt}" for doubt in doubts]
    if place.province != ABROAD and place.code != code and not _existed(place.code, on):
        doubts.append(f"{place} was not a municipality on {on}")
    return Match(place, doubts)


def is_in(place: Place, province: str) -> bool:
    """Whether the place has ever been in a province, given by its two letters or its name."""
    name = " ".join(words(province))
    if name in _PROVINCES:
        meant = {_PROVINCES[name]}
    elif len(letters := name.replace(" ", "")) == len(ABROAD):
        meant = {letters.upper()}
    else:
        towns = _named(name)
        meant = {each.province for each in towns if each.exists_on(date.today())}
    return any(each.province in meant for each in called(place.code))


def name_for(code: str, on: date) -> str | None:
    """The name of the place with this code, with its province if another shares the name."""
    if not called(code):
        return None
    place = find(code, on)
    return place.name if _codes(called(place.name)) == {code} else str(place)


def _candidates(name: str) -> tuple[list[Place], list[str]]:
    """The places that a name may mean, and the doubt if it is not one of their names."""
    if found := called(name) or _written_with_province(name):
        return found, []
    bare = re.sub("(?i)^comune di |[ ,(]+ital(?:ia|y)[)]?$", "", name)
    qualified = _QUALIFIED.fullmatch(bare)
    town, region = qualified.groups() if qualified else (bare, None)

    def in_region(places: list[Place]) -> list[Place]:
        return [each for each in places if region is None or is_in(each, region)]

    if found := _named(bare) or in_region(_named(town)):
        return found, []
    if region and len(region.strip()) > len(ABROAD):  # Two letters are a mistyped province.
        states = [each for each in (*_named(region), *_named(town)) if each.province == ABROAD]
        if states:
            return states, ["abroad, only the state counts"]
    if found := place_names.starting_with(bare) or in_region(place_names.starting_with(town)):
        return found, ["it is only the start of that name"]
    near = _named(town) or place_names.nearest(town)
    advice = f"did you mean {_listed(near)}?" if near else "give its name or its cadastral code"
    raise ValueError(f"no Italian municipality or foreign state is called {name!r}; {advice}")


def _written_with_province(name: str) -> list[Place]:
    """Only the periods in that province, so that the card names the one that was written."""
    town, _, letters = " ".join(words(name)).rpartition(" ")
    return [each for each in called(town) if each.province.lower() == letters]


def _named(name: str) -> list[Place]:
    return called(name) or place_names.spelt_otherwise(name)


def _existed(code: str, on: date) -> bool:
    """The list has gaps between some periods, so only the first and the last day count."""
    periods = called(code)
    first, last = min(each.first_day for each in periods), max(each.last_day for each in periods)
    return first <= on.isoformat() <= last


def _codes(places: list[Place]) -> set[str]:
    return {each.code for each in places}


def _latest(places: list[Place]) -> Place:
    return max(places, key=lambda each: each.last_day)


def _listed(places: list[Place]) -> str:
    codes = list(dict.fromkeys(each.code for each in places))
    shown = (_latest([each for each in places if each.code == code]) for code in codes[:_MAX_SHOWN])
    more = f" or {len(codes) - _MAX_SHOWN} more" if len(codes) > _MAX_SHOWN else ""
    return " or ".join(map(str, shown)) + more


def _ambiguity(name: str, found: list[Place]) -> str:
    if len({each.name for each in found}) > 1:
        return f"{name!r} may be {_listed(found)}; give the whole name and the province"
    choices = " or ".join(sorted({f"{each.code} ({each.province})" for each in found}))
    return f"{name!r} may be {choices}; add the province, or give the code"
