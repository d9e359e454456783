"""Arguments of the form KEY=VALUE, in the words of a profile."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from attrs import frozen

from cieemu import schema
from cieemu.issuing.values import FileContent, only_one

_LISTS = ("records", "all_of", "any_of", "components")
_FILES = ("file", "key")


@frozen(kw_only=True)
class Data:
    hex: bytes | None = None
    text: str | None = None
    file: FileContent | None = None

    @property
    def content(self) -> bytes:
        only_one(self, "hex", "text", "file")
        if content := self.hex or self.file or (self.text or "").encode():
            return content
        raise ValueError("expected some data, as hex=, text= or file=")


def table(words: Iterable[str]) -> dict[str, Any]:
    """Dots in a key lead into tables, and commas part a list."""
    keys: dict[str, Any] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise ValueError("expected arguments of the form KEY=VALUE")
        *outer, last = key.split(".")
        inner = keys
        for part in outer:
            inner = inner.setdefault(part, {})
            if not isinstance(inner, dict):
                raise schema.Mistake("is given twice", part)
        if last in inner:
            raise schema.Mistake("is given twice", key)
        if key in _LISTS:
            inner[last] = value.split(",")
        else:
            inner[last] = Path(value) if key in _FILES else value
    return keys
