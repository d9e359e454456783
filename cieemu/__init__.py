"""A smart-card operating system that emulates Italy's identity cards."""

from typing import TYPE_CHECKING

from cieemu import lazy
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

_MODULES = {
    **dict.fromkeys(("Card", "Info", "issue", "load", "open"), "cieemu.card"),
    "Authority": "cieemu.pki.authority",
    "AuthorityServer": "cieemu.services.server",
    "Trace": "cieemu.trace.recording",
    "ViccCard": "cieemu.readers.vicc",
    "VirtualReader": "cieemu.readers.virtual",
}

if not TYPE_CHECKING:
    __getattr__ = lazy.attributes(__name__, _MODULES)

    def __dir__() -> list[str]:
        return __all__
