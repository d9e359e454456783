"""A smart-card operating system that emulates Italy's identity cards."""

import importlib
from typing import TYPE_CHECKING

from cieemu.errors import (
    AuthorityError,
    CardRemoved,
    Error,
    ImageError,
    PowerCut,
    ProfileError,
    ReaderError,
    StatusError,
    TerminalError,
    TraceError,
)

if TYPE_CHECKING:
    from cieemu.card import Card, Info, issue, load, open
    from cieemu.issuing.authority import Authority
    from cieemu.readers.vicc import ViccCard
    from cieemu.readers.virtual import VirtualReader
    from cieemu.services.server import AuthorityServer
    from cieemu.trace.recording import Trace

__all__ = [
    "Authority",
    "AuthorityError",
    "AuthorityServer",
    "Card",
    "CardRemoved",
    "Error",
    "ImageError",
    "Info",
    "PowerCut",
    "ProfileError",
    "ReaderError",
    "StatusError",
    "TerminalError",
    "Trace",
    "TraceError",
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
    "AuthorityServer": "cieemu.services.server",
    "Trace": "cieemu.trace.recording",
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
