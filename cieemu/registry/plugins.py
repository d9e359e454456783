"""The kinds of card that other packages declare, in the entry-point group `cieemu.cards`."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import NamedTuple

from cieemu.registry import built_in, undeclared
from cieemu.registry.declaration import CardKind

GROUP = "cieemu.cards"


class Problem(NamedTuple):
    """Why a plugin is left out."""

    message: str
    names: Sequence[tuple[str, str]] | None = None
    """The names that the plugin claims. None if it did not load."""


class Plugins(NamedTuple):
    kinds: list[CardKind]
    problems: list[Problem]


@cache
def installed() -> Plugins:
    """A plugin that fails takes no other with it. If two share a name, neither is used."""
    loaded: dict[str, CardKind] = {}
    problems = []
    for entry in sorted(entry_points(group=GROUP), key=_title):
        try:
            loaded[_title(entry)] = _load(entry)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            problems.append(Problem(f"{_title(entry)} cannot be loaded: {cause}"))

    owners: dict[tuple[str, str], list[str]] = {}
    own_kinds = [("cieemu itself", kind) for kind in (*built_in.KINDS, *undeclared.kinds())]
    for owner, kind in (*own_kinds, *loaded.items()):
        for claimed in kind.names():
            owners.setdefault(claimed, []).append(owner)
    kinds = []
    for kind in loaded.values():
        if clash := next((each for each in kind.names() if len(owners[each]) > 1), None):
            noun, name = clash
            message = f"{' and '.join(owners[clash])} both define the {noun} {name!r}"
            problems.append(Problem(f"{message}; rename or uninstall one", kind.names()))
        else:
            kinds.append(kind)
    return Plugins(kinds, problems)


def _load(entry: EntryPoint) -> CardKind:
    kind = entry.load()
    if not isinstance(kind, CardKind):
        raise TypeError(f"{entry.value} is not a cieemu.registry.CardKind")
    # `Path.glob` gives an iterator, which would be empty after its first use.
    kind = kind._replace(profiles=[Path(path) for path in kind.profiles])
    kind.load_all()
    return kind


def _title(entry: EntryPoint) -> str:
    package = f" of the package {entry.dist.name}" if entry.dist else ""
    return f"the plugin {entry.name!r}{package}"
