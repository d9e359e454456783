"""The declaration of a kind of card, which names all its parts."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from cieemu.apps import Application

if TYPE_CHECKING:
    from cieemu.iso7816.naming import Naming
    from cieemu.issuing.order import Issuer
    from cieemu.survey.questions import Questionnaire
    from cieemu.terminal.browsing import Browser
    from cieemu.terminal.channel import Channel
    from cieemu.terminal.reading import ReadContext

T = TypeVar("T")
Decoder = Callable[[bytes], list[str]]
"""Gives a file's content as lines. For content of another form it gives none, or a ValueError."""
Exported = str | bytes | Mapping[str, bytes]
"""Text, bytes, or files by their relative paths."""
Export = Callable[..., Exported]
"""Takes a card, and its options as keywords. See `cieemu.exports`."""
PublicKeys = Mapping[str, Callable[[], bytes]]
"""By each key's address, a function that gives its SubjectPublicKeyInfo or raises ValueError."""


class Lazy(Generic[T]):
    """A part given as "module:name", and imported only when a command needs it."""

    def __init__(self, reference: str) -> None:
        self.reference = reference


Part: TypeAlias = T | Lazy[T]


def load(part: Part[T]) -> T:
    loaded: T = pkgutil.resolve_name(part.reference) if isinstance(part, Lazy) else part
    return loaded


ISO_NAMING: Lazy["type[Naming]"] = Lazy("cieemu.iso7816.naming:Naming")


class ApplicationParts(NamedTuple):
    """An application, and what the host's side knows of it."""

    application: Part[Application[Any, Any]]
    naming: Part["type[Naming]"] = ISO_NAMING
    """Names its commands in traces, and says which of them carry secrets."""
    read: "Part[Callable[[ReadContext], None]] | None" = None
    """What `cieemu read` does with it."""
    files: Part[Callable[[Any], Mapping[str, bytes]]] = Lazy("cieemu.exports.files:in_tree")
    """What the files in its memory hold, by the paths in its inventory."""
    public_keys: Part[Callable[[Any], PublicKeys]] | None = None
    """The public halves of the keys in its memory."""


class CardKind(NamedTuple):
    name: str
    """What its profiles give as their `issuer`."""
    profiles: Sequence[Path] = ()
    """Each is known by the name of its file, without ".toml"."""
    issuer: "Part[Issuer[Any]] | None" = None
    """None for a package that only adds profiles for the cards of others."""
    applications: Mapping[str, ApplicationParts] = {}
    """By the names under which images store their memories."""
    browser: Part["type[Browser]"] = Lazy("cieemu.terminal.browsing:Browser")
    """How the shell selects and reads files, verifies a code and opens a secure channel."""
    decoder: Part[Decoder] | None = None
    """Decodes files in the card's own format, for the shell's `cat`."""
    tags: Part[type[Enum]] | None = None
    """Names for the data objects in its files."""
    survey: "Part[Questionnaire] | None" = None
    """How `cieemu survey` examines a real card. Only built-in kinds are asked."""
    exports: Mapping[str, Part[Export]] = {}
    """By name, what `cieemu export` gives for cards with its applications and for no others."""
    probe: "Part[Callable[[Channel], None]] | None" = None
    """Raises a StatusError unless the card is of this kind. It must change nothing on any card."""
    summary: Part[Decoder] | None = None
    """Says what a file of data objects means. The objects are shown too."""
    portrait: Part[Callable[[bytes], bytes | None]] | None = None
    """Finds a JPEG or JPEG 2000 picture in a file's content, for the inspector."""

    def names(self) -> list[tuple[str, str]]:
        """Returns the names it claims, such as ("profile", "cns"). No two kinds may share one."""
        claimed = [("profile", path.stem) for path in self.profiles]
        claimed += [("application", name) for name in self.applications]
        return [*claimed, ("issuer", self.name)] if self.issuer else claimed

    def load_all(self) -> None:
        """Raises whatever importing a part does, or FileNotFoundError for a missing profile."""
        for fields in (self, self.exports.values(), *self.applications.values()):
            for value in fields:
                if isinstance(value, Lazy):
                    pkgutil.resolve_name(value.reference)
        for path in self.profiles:
            path.stat()
