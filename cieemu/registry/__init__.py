"""Finds the parts of every kind of card, by the name of a profile, an issuer or an application.

A name that nothing defines raises ValueError, with a message for the user.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cieemu import schema
from cieemu.apps import Application
from cieemu.registry import built_in, undeclared
from cieemu.registry.declaration import ISO_NAMING, ApplicationParts, CardKind, Lazy, load

if TYPE_CHECKING:
    from cieemu.iso7816.naming import Naming
    from cieemu.registry.plugins import Plugins

__all__ = ["ApplicationParts", "CardKind", "Lazy", "load"]

_NOUNS = {"profile": "built-in profile"}


def kinds(*, with_plugins: bool = True) -> Iterator[CardKind]:
    """Yields the built-in kinds first, and looks for plugins only if the caller asks for more."""
    yield from built_in.KINDS
    yield from undeclared.kinds()
    if with_plugins:
        yield from _plugins().kinds


def problems() -> list[str]:
    """Why some plugins are left out."""
    return list(dict.fromkeys(problem.message for problem in _plugins().problems))


def profiles(*, with_plugins: bool = True) -> dict[str, Path]:
    paths = {path.stem: path for kind in kinds(with_plugins=with_plugins) for path in kind.profiles}
    return dict(sorted(paths.items()))


def profile(name: str) -> Path:
    return next(path for path in kind_with("profile", name).profiles if path.stem == name)


def parts_of(application: str) -> ApplicationParts:
    return kind_with("application", application).applications[application]


@cache
def application(name: str) -> Application[Any, Any]:
    return load(parts_of(name).application)


@cache
def naming(application: str) -> "Naming":
    """A trace can be explained without its card's plugin, in the words of ISO 7816."""
    try:
        part = parts_of(application).naming
    except ValueError:
        part = ISO_NAMING
    return load(part)()


def kind_with(noun: str, name: object) -> CardKind:
    """The kind that has a "profile", an "issuer" or an "application" of that name."""
    for kind in kinds():
        if (noun, name) in kind.names():
            return kind
    raise ValueError(_why_missing(noun, name))


def _why_missing(noun: str, name: object) -> str:
    for problem in _plugins().problems:
        if problem.names and (noun, name) in problem.names:
            return problem.message
    known = sorted(each for kind in kinds() for of, each in kind.names() if of == noun)
    missing = schema.unknown(name, known, _NOUNS.get(noun, noun))
    if failures := [each.message for each in _plugins().problems if each.names is None]:
        return "; ".join([missing, *failures])
    return f"{missing} (if a plugin defines it, install that)" if noun != "profile" else missing


def _plugins() -> "Plugins":
    from cieemu.registry import plugins  # Reading the packages' metadata takes tens of ms.

    return plugins.installed()
