"""Kinds of value that profiles share."""

import os
import re
import unicodedata
from collections.abc import Callable
from typing import Annotated

from cieemu import schema, storage
from cieemu.schema import Parsed


def within(least: int, most: int) -> Parsed:
    def parse(value: object) -> int:
        if not least <= (number := schema.integer(value)) <= most:
            raise ValueError(f"expected a number from {least} to {most}, not {number}")
        return number

    return Parsed(parse)


def one_of(*words: str, noun: str, fold: Callable[[str], str] = str.lower) -> Parsed:
    options = {word: word for word in words}
    return Parsed(lambda value: schema.choose(fold(schema.text(value).strip()), options, noun))


def only_one(entry: object, *keys: str) -> str | None:
    """Returns the one that is set among keys that exclude each other."""
    given = [key for key in keys if getattr(entry, key) is not None]
    if len(given) > 1:
        raise schema.Mistake(f"cannot go with {given[-1]}; set one of them to false", given[0])
    return given[0] if given else None


def _digits(value: object) -> str:
    if not re.fullmatch("[0-9]+", code := str(value).strip()):
        raise ValueError("expected digits only")
    return code


def _words(value: object) -> str:
    words = " ".join(unicodedata.normalize("NFC", schema.text(value)).split())
    words = words.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")  # As word processors type it.
    if not words.isprintable() or "\N{REPLACEMENT CHARACTER}" in words:
        raise ValueError(f"{words!r} has a character that cannot be printed")
    return words


def _content(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if not isinstance(value, os.PathLike):
        raise ValueError(f"expected the name of a file, not {value!r}")
    try:
        return storage.read_bytes(value)
    except OSError as error:
        raise ValueError(f"{value} cannot be read: {storage.cause(error)}") from None


Byte = Annotated[int, within(0, 0xFF)]
Digits = Annotated[str, Parsed(_digits)]
Words = Annotated[str, Parsed(_words)]
FileContent = Annotated[bytes, Parsed(_content)]
"""Given as a file's name, relative to the profile that gives it."""
