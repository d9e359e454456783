"""A smart-card operating system that emulates Italy's identity cards."""

import importlib
from typing import TYPE_CHECKING

from cieemu.errors import (
    AuthorityError,
    Error,
    ImageError,
    ProfileError,
    ReaderError,
    StatusError,
    TerminalError,
)

if TYPE_CHECKING:
    from cieemu.card import Card, Info, issue, load, open
    from cieemu.issuing.authority import Authority
    from cieemu.readers.vicc import ViccCard
    from cieemu.readers.virtual import VirtualReader

__all__ = [
    "Authority",
    "AuthorityError",
    "Card",
    "Error",
    "ImageError",
    "Info",
    "ProfileError",
    "ReaderError",
    "StatusError",
    "TerminalError",
    "ViccCard",
    "VirtualReader",
    "issue",
    "load",
    "open",
]

# Imported on first use, so that a program pays only for the parts that it touches.
_HOMES = {
    **dict.fromkeys(("Card", "Info", "issue", "load", "open"), "cieemu.card"),
    "Authority": "cieemu.issuing.authority",
    "ViccCard": "cieemu.readers.vicc",
    "VirtualReader": "cieemu.readers.virtual",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
