"""Status words, and the refusal that carries one."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Self


class SW(IntEnum):
    """The status words of ISO 7816-4, and the few that cards add to them."""

    meaning: str

    def __new__(cls, value: int, meaning: str = "") -> Self:
        word = int.__new__(cls, value)
        word._value_ = value
        word.meaning = meaning
        return word

    OK = 0x9000, "success"
    END_OF_FILE = 0x6282, "end of file reached"
    FILE_INVALIDATED = 0x6283, "selected file marked invalid"
    AUTHENTICATION_FAILED = 0x6300, "authentication failed"
    FILE_SPACE_EXHAUSTED = 0x6381, "file space exhausted"
    MEMORY_FAILURE = 0x6581, "memory failure"
    WRONG_LENGTH = 0x6700, "wrong length"
    LOGICAL_CHANNEL_NOT_SUPPORTED = 0x6881, "logical channel not supported"
    LAST_COMMAND_EXPECTED = 0x6883, "last command of the chain expected"
    INCOMPATIBLE_FILE_STRUCTURE = 0x6981, "command incompatible with file structure"
    SECURITY_STATUS_NOT_SATISFIED = 0x6982, "security status not satisfied"
    AUTHENTICATION_BLOCKED = 0x6983, "authentication method blocked"
    REFERENCE_DATA_NOT_USABLE = 0x6984, "reference data not usable"
    CONDITIONS_NOT_SATISFIED = 0x6985, "conditions of use not satisfied"
    COMMAND_NOT_ALLOWED = 0x6986, "command not allowed, or no current EF"
    SM_OBJECT_MISSING = 0x6987, "expected secure messaging object missing"
    SM_OBJECT_INCORRECT = 0x6988, "incorrect secure messaging object"
    INCORRECT_DATA = 0x6A80, "incorrect parameters in the data field"
    FUNCTION_NOT_SUPPORTED = 0x6A81, "function not supported"
    FILE_NOT_FOUND = 0x6A82, "file not found"
    RECORD_NOT_FOUND = 0x6A83, "record not found"
    NOT_ENOUGH_MEMORY = 0x6A84, "not enough memory"
    LC_INCONSISTENT_WITH_TLV = 0x6A85, "Lc inconsistent with the TLV structure"
    INCORRECT_P1_P2 = 0x6A86, "incorrect P1-P2"
    LC_INCONSISTENT_WITH_P1_P2 = 0x6A87, "Lc inconsistent with P1-P2"
    REFERENCE_NOT_FOUND = 0x6A88, "referenced data not found"
    FILE_EXISTS = 0x6A89, "file already exists"
    WRONG_OFFSET = 0x6B00, "offset outside the file"
    WRONG_LE = 0x6C00, "wrong Le"
    INS_NOT_SUPPORTED = 0x6D00, "instruction not supported"
    CLA_NOT_SUPPORTED = 0x6E00, "class not supported"
    NO_PRECISE_DIAGNOSIS = 0x6F00, "no precise diagnosis"
    KEY_OBJECT_NOT_FOUND = 0x6F86, "key object not found"


_MORE_DATA = 0x6100
_TRIES_LEFT = 0x63C0
_MOST_TRIES_SHOWN = 0x0F


def tries_left(count: int) -> int:
    """63Cx: a wrong code, with x tries left."""
    return _TRIES_LEFT | min(count, _MOST_TRIES_SHOWN)


def tries_shown(status: int) -> int | None:
    """The x of 63Cx."""
    return status & _MOST_TRIES_SHOWN if status & ~_MOST_TRIES_SHOWN == _TRIES_LEFT else None


def exact_le(status: int) -> int | None:
    """The xx of 6Cxx, in which 0 stands for 256."""
    return status & 0xFF if status & 0xFF00 == SW.WRONG_LE else None


def more_data(size: int) -> int:
    return _MORE_DATA | (size if size <= 0xFF else 0)


def bytes_waiting(status: int) -> int | None:
    """The xx of 61xx, in which 0 stands for 256 or more."""
    return status & 0xFF if status & 0xFF00 == _MORE_DATA else None


def meaning(status: int) -> str:
    if (waiting := bytes_waiting(status)) is not None:
        return f"success, with {waiting or 'more'} bytes left for GET RESPONSE"
    if (tries := tries_shown(status)) is not None:
        return f"wrong code, tries left: {tries}"
    try:
        return SW(status).meaning
    except ValueError:
        return "unknown status"


class Refusal(Exception):
    """A card's "no": the status word that it answers, and a sentence that says why.

    The sentence is logged, so it never holds a code or a key.
    """

    def __init__(self, status: int, reason: str) -> None:
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.status:04X}: {self.reason}"


@contextmanager
def refusing(status: int = SW.INCORRECT_DATA) -> Iterator[None]:
    """Turns a ValueError into a Refusal: a file, a key or a library has declined the data."""
    try:
        yield
    except ValueError as error:
        raise Refusal(status, str(error)) from None
