"""What people call places, beside their official names. It is loaded only when those fail."""

import difflib
from collections import defaultdict
from functools import cache

from cieemu.issuing.place_list import ABROAD, Place, called, index, words

_LINKING_WORDS = frozenset({
    "a", "al", "all", "alla", "allo", "d", "de", "dei", "del", "dell", "della", "delle", "degli",
    "di", "e", "ed", "in", "nel", "nell", "nella", "su", "sul", "sull", "sulla", "sullo",
    "and", "of", "the",
})  # fmt: skip
_ABBREVIATIONS = {
    "s": ("san", "sant", "santa", "santo"),
    "ss": ("santi",),
    "st": ("saint", "sankt"),
    "rep": ("repubblica", "republic"),
}
_NEAREST_SHOWN = 5
_NEAR = 0.7
_MAX_WORDS = 20
# The states that CLDR and the official list name differently in both languages, by ISO 3166 code.
_CLDR_STATES = {
    "CD": "Z312", "CG": "Z311", "FM": "Z735", "HK": "Z221", "KP": "Z214", "KR": "Z213",
    "MM": "Z206", "PS": "Z161", "RU": "Z154", "VA": "Z106", "CZ": "Z156", "SH": "Z340",
    "TL": "Z242", "WF": "Z729",
}  # fmt: skip
# Names that neither list has.
_EVERYDAY = {
    "Z105": ("Czechoslovakia",),
    "Z106": ("Vaticano", "Vatican", "Santa Sede"),
    "Z111": ("Germania Est", "East Germany", "DDR", "RDT"),
    "Z112": ("Germania Ovest", "West Germany", "Repubblica Federale Tedesca"),
    "Z114": (
        "Gran Bretagna", "Inghilterra", "Scozia", "Galles", "Irlanda del Nord", "UK",
        "Great Britain", "England", "Scotland", "Wales", "Northern Ireland",
    ),
    "Z118": ("Iugoslavia", "Yugoslavia", "ex Jugoslavia"),
    "Z123": ("Principato di Monaco",),
    "Z126": ("Olanda", "Holland"),
    "Z130": ("Repubblica di San Marino",),
    "Z135": ("URSS", "Unione Sovietica", "USSR", "Soviet Union"),
    "Z140": ("Moldavia",),
    "Z148": ("Macedonia",),
    "Z153": ("Bosnia",),
    "Z156": ("Czech Republic",),
    "Z161": ("Palestina", "Palestine"),
    "Z206": ("Birmania", "Burma"),
    "Z209": ("Ceylon",),
    "Z215": ("Emirati Arabi", "UAE"),
    "Z224": ("Persia",),
    "Z241": ("Tailandia",),
    "Z243": ("Turkey",),
    "Z312": ("Zaire", "DR Congo", "Democratic Republic of the Congo"),
    "Z313": ("Ivory Coast",),
    "Z322": ("Kenia",),
    "Z349": ("Swaziland",),
    "Z404": ("USA", "US", "United States of America"),
    "A326": ("Aoste",),
    "A345": ("Aquila",),
    "C388": ("Iesolo",),
    "D612": ("Florence",),
    "D969": ("Genoa",),
    "E388": ("Iesi",),
    "E897": ("Mantua",),
    "F205": ("Milan",),
    "F839": ("Naples",),
    "G224": ("Padua",),
    "H501": ("Rome", "Roma Capitale"),
    "L219": ("Turin",),
    "L424": ("Trst",),
    "L736": ("Venice",),
}  # fmt: skip


def spelt_otherwise(name: str) -> list[Place]:
    """The places that this is another name of: Reggio Emilia, S. Remo, Bolzano/Bozen, Olanda."""
    for names in (_official_names, _everyday_names):
        if found := [each for key in _keys(name) for each in names().get(key, [])]:
            return found
    return _in_two_languages(words(name))


def starting_with(name: str) -> list[Place]:
    """The municipalities whose names start with these whole words."""
    start = "-".join(words(name)) + "-"
    found = (each for key, places in index().items() if key.startswith(start) for each in places)
    return [each for each in found if each.province != ABROAD]


def nearest(name: str) -> list[Place]:
    names = _everyday_names() | _official_names()
    keys = difflib.get_close_matches(_key(words(name)), names, _NEAREST_SHOWN, _NEAR)
    states = [each for places in _everyday_names().values() for each in places]
    with_the_word = [each for each in states if name.lower() in words(each.name)]
    return with_the_word + [each for key in keys for each in names[key]]


def _in_two_languages(parts: list[str]) -> list[Place]:
    if len(parts) > _MAX_WORDS:
        return []
    names = _everyday_names() | _official_names()
    for at in range(1, len(parts)):
        first, second = (names.get(_key(half), []) for half in (parts[:at], parts[at:]))
        if both := {each.code for each in first} & {each.code for each in second}:
            return [each for each in first if each.code in both]
    return []


def _key(parts: list[str]) -> str:
    """Leaves out spaces and linking words. A last letter stays, as in U.S.A."""
    return "".join([*(word for word in parts[:-1] if word not in _LINKING_WORDS), *parts[-1:]])


def _keys(name: str) -> list[str]:
    """The name's key as it is written, and with an abbreviation written out."""
    parts = words(name)
    keys = [_key(parts)]
    if (
        at := next((i for i, word in enumerate(parts) if word in _ABBREVIATIONS), None)
    ) is not None:
        keys += [_key([*parts[:at], full, *parts[at + 1 :]]) for full in _ABBREVIATIONS[parts[at]]]
    return keys


@cache
def _official_names() -> dict[str, list[Place]]:
    found: dict[str, list[Place]] = defaultdict(list)
    for name, places in index().items():
        if name != places[0].code.lower():
            parts = name.split("-")
            for key in {_key(parts), "".join(parts)}:
                found[key] += places
    return dict(found)


@cache
def _everyday_names() -> dict[str, list[Place]]:
    from babel import Locale

    italian, english = Locale("it").territories, Locale("en").territories
    found: dict[str, list[Place]] = {}
    for region in italian:
        keys = [key for names in (italian, english) for key in _keys(names[region])]
        same_name = [each for key in keys for each in _official_names().get(key, [])]
        states = [each for each in same_name if each.province == ABROAD]
        if region in _CLDR_STATES:
            states = called(_CLDR_STATES[region])
        if states:
            found |= dict.fromkeys(keys, states)
    for code, names in _EVERYDAY.items():
        found |= {_key(words(name)): called(code) for name in names}
    return found
