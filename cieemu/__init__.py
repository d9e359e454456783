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
    from cieemu.pki.authority import Authority
    from cieemu.readers.nfc.udp import NfcpyReaders
    from cieemu.readers.pn532.reader import Pn532Readers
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
    "NfcpyReaders",
    "Pn532Readers",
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

_MODULES = {
    **dict.fromkeys(("Card", "Info", "issue", "load", "open"), "cieemu.card"),
    "Authority": "cieemu.pki.authority",
    "AuthorityServer": "cieemu.services.server",
    "Trace": "cieemu.trace.recording",
    "NfcpyReaders": "cieemu.readers.nfc.udp",
    "Pn532Readers": "cieemu.readers.pn532.reader",
    "ViccCard": "cieemu.readers.vicc",
    "VirtualReader": "cieemu.readers.virtual",
}

if not TYPE_CHECKING:
    # Not through `cieemu.lazy`, since every run of pytest imports this module.
    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return __all__
