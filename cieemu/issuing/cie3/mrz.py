"""The machine-readable zone of a TD1 card (ICAO 9303 parts 3 and 5)."""

import re
from datetime import date
from itertools import cycle
from typing import NamedTuple, Self

from cieemu.issuing.spelling import icao_upper
from cieemu.label import Holder

LINE_SIZE = 30
FILLER = "<"
_STATE = "ITA"


class Mrz(NamedTuple):
    first: str
    second: str
    third: str

    @classmethod
    def of(cls, holder: Holder, number: str, expires: date) -> Self:
        first = f"C<{_STATE}{_checked(number)}".ljust(LINE_SIZE, FILLER)
        born, ends = (_checked(f"{day:%y%m%d}") for day in (holder.birth_date, expires))
        second = f"{born}{holder.sex}{ends}{_STATE}".ljust(LINE_SIZE - 1, FILLER)
        composite = check_digit(first[5:] + born + ends + second[18:])
        return cls(first, second + composite, _name(holder).ljust(LINE_SIZE, FILLER))

    @classmethod
    def parse(cls, text: str) -> Self:
        if len(text) != 3 * LINE_SIZE:
            raise ValueError(f"a TD1 MRZ has {3 * LINE_SIZE} characters, not {len(text)}")
        return cls(*(text[at : at + LINE_SIZE] for at in range(0, len(text), LINE_SIZE)))

    @property
    def information(self) -> bytes:
        """The password of BAC and PACE."""
        return (self.first[5:15] + self.second[:7] + self.second[8:15]).encode()

    @property
    def number(self) -> str:
        return self.first[5:14]

    @property
    def sex(self) -> str:
        return self.second[7]

    @property
    def expires(self) -> date:
        return date.fromisoformat(f"20{self.second[8:14]}")


def check_digit(text: str) -> str:
    values = (0 if character == FILLER else int(character, 36) for character in text)
    total = sum(value * weight for value, weight in zip(values, cycle((7, 3, 1)), strict=False))
    return str(total % 10)


def _checked(text: str) -> str:
    return text + check_digit(text)


def _words(name: str) -> str:
    """Spaces, hyphens and commas separate words. Apostrophes and other marks are dropped."""
    letters = re.sub("[^A-Z ,-]", "", icao_upper(name))
    return FILLER.join(re.findall("[A-Z]+", letters))


def _name(holder: Holder) -> str:
    """A cut name keeps at least the first letter of the given name, and ends in a letter."""
    name = _words(holder.surname or holder.given_name)  # An only name is the primary identifier.
    if holder.surname and holder.given_name:
        name = f"{name[: LINE_SIZE - 3].rstrip(FILLER)}<<{_words(holder.given_name)}"
    if len(name) > LINE_SIZE and name[LINE_SIZE - 1] == FILLER:
        # Dropping the last letter of a word before it makes room for the next word's initial.
        name = re.sub("(.*[A-Z])[A-Z]<", r"\1<", name[:LINE_SIZE], count=1) + name[LINE_SIZE:]
    return name[:LINE_SIZE]
