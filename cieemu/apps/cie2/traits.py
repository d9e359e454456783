"""What differs between chips that run this system. docs/cards/cie2.md describes each trait."""

import re
from collections.abc import Collection
from enum import Enum, auto
from typing import Self

from attrs import field, frozen

from cieemu import added
from cieemu.apps.cie2.coding import SELECT_ANSWERS, SELECT_MODES
from cieemu.iso7816.files import Answer, Select
from cieemu.iso7816.status import SW


class StatusWord(int):
    """Written as four hex digits, or as 6Cxx, in which the card puts the bytes that are left."""

    @classmethod
    def parse(cls, text: str) -> Self:
        digits = text.upper().replace("6CXX", "6C00")
        if not re.fullmatch("9000|6282|6C00|6[79ABDE][0-9A-F]{2}", digits):
            raise ValueError(f"expected 9000, 6282, 6Cxx or an error such as 6B00, not {text!r}")
        return cls(digits, 16)

    def __str__(self) -> str:
        return "6Cxx" if int(self) == SW.WRONG_LE else f"{self:04X}"


class Style(Enum):
    """The objects that describe a file."""

    CNS = auto()
    """Table 36, with the card's own access and SM bytes."""
    ISO = auto()
    """ISO 7816-4, with a short identifier and compact security attributes."""


FCI_TAGS = {
    Style.CNS: bytes.fromhex("80 81 82 83 84 85 86 8A CB"),
    Style.ISO: bytes.fromhex("80 82 88 83 84 8A A1"),
}


@frozen
class Fci:
    """What SELECT answers."""

    style: Style = Style.CNS
    order: bytes = b""
    """The tags to return, in order. Empty means all those of the style, as in `FCI_TAGS`."""

    def __attrs_post_init__(self) -> None:
        _check_choice("order", self.order, FCI_TAGS[self.style])


class Answering(Enum):
    """What becomes of an answer's data when the command has no Le."""

    DATA = auto()
    NOTHING = auto()
    """The command is carried out, and answered with 9000 alone."""
    REFUSE = auto()
    """6700."""


_OK = StatusWord(SW.OK)


@frozen(cache_hash=True)
class Traits:
    memory: int = 65536
    report_tries: bool = False
    """Answer a wrong PIN with 63Cx, which the specification lacks, rather than 6300."""
    select_p1: bytes = field(default=bytes(sorted(SELECT_MODES)), metadata=added.LATER)
    """The modes of SELECT, in hex, out of 00 01 02 03 04 08 09. The others get 6A86."""
    select_p2: bytes = field(default=bytes(sorted(SELECT_ANSWERS)), metadata=added.LATER)
    """Likewise, out of 00 (FCI), 04 (FCP) and 0C (nothing)."""
    fci: Fci = field(factory=Fci, metadata=added.LATER)
    without_le: Answering = field(default=Answering.DATA, metadata=added.LATER)
    read_across_end: StatusWord = field(default=_OK, metadata=added.LATER)
    """For an Le other than zero that asks for more than is left. 9000 and 6282 come with data."""
    read_at_end: StatusWord = field(default=_OK, metadata=added.LATER)
    """For an offset equal to the file's size. OpenSC 0.23 shows no serial number after 6B00."""
    read_past_end: StatusWord = field(default=StatusWord(SW.INCORRECT_P1_P2), metadata=added.LATER)
    """For a greater offset."""
    read_long_file: StatusWord = field(default=_OK, metadata=added.LATER)
    """For Le 00 on a file of more than 256 bytes."""
    max_challenge: int | None = field(default=None, metadata=added.LATER)
    """GET CHALLENGE of more bytes gets 6700."""
    verify_query: bool = field(default=False, metadata=added.LATER)
    """VERIFY without data reports the PIN's state, rather than 6700."""
    needs_aid: bool = field(default=False, metadata=added.LATER)
    """After a reset there are no files until SELECT names the MF, or another root, by its `aid`."""

    def __attrs_post_init__(self) -> None:
        _check_choice("select_p1", self.select_p1, list(Select))
        _check_choice("select_p2", self.select_p2, list(Answer))
        if not self.select_p1 or not self.select_p2:
            raise ValueError("select_p1 and select_p2 each need at least one value")
        if self.max_challenge is not None and self.max_challenge < 1:
            raise ValueError("max_challenge is at least 1")
        if self.needs_aid and Select.BY_NAME not in self.select_p1:
            raise ValueError("needs_aid needs 04 in select_p1")


def _check_choice(name: str, chosen: bytes, known: Collection[int]) -> None:
    if len(set(chosen).intersection(known)) != len(chosen):
        raise ValueError(f"{name} takes each of {bytes(known).hex(' ').upper()} at most once")
