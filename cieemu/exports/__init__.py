"""What `cieemu export` and `Card.export` give.

An export is a function of a card. Its keyword-only parameters, each annotated with `str` or
`bool`, are its options. It returns data, changes nothing, and raises ValueError with a message for
the user. Those of every card are named here, and a kind of card declares its own in the registry.
"""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING

from cieemu import registry, schema
from cieemu.errors import Error
from cieemu.exports import documents, files, keys
from cieemu.exports.writing import write
from cieemu.registry.declaration import Export, Exported, Lazy, Part

if TYPE_CHECKING:
    from cieemu.card import Card

__all__ = ["Export", "Exported", "available", "make", "write"]

_OF_EVERY_CARD: dict[str, Part[Export]] = {"files": files.export, "public-key": keys.export}


def available(card: "Card") -> dict[str, Part[Export]]:
    """The card's exports by name: its papers, those of every card, and those of its kind."""
    found: dict[str, Part[Export]] = {
        name: documents.export_of(text) for name, text in card.papers.items()
    }
    found |= _OF_EVERY_CARD
    info = card.info
    if info.can or info.mrz or info.holder:
        found["label"] = Lazy("cieemu.exports.label:export")
    for application in card.applications:
        found |= registry.kind_with("application", application).exports
    return found


def make(card: "Card", name: str, options: Mapping[str, object]) -> Exported:
    """An option that is None or False counts as not given."""
    given = {option: value for option, value in options.items() if value not in (None, False)}
    try:
        export = registry.load(schema.choose(name, available(card), "export"))
        _check_options(name, export, given)
        return export(card, **given)
    except ValueError as error:
        raise Error(f"{card.info.profile}: {error}") from None


def _check_options(name: str, export: Export, given: Mapping[str, object]) -> None:
    parameters = inspect.signature(export).parameters.values()
    known = {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}
    for option, value in given.items():
        if option not in known:
            raise ValueError(f"the export {name!r} does not take the option {option!r}")
        expected = known[option].annotation
        if expected in (str, bool) and not isinstance(value, expected):
            raise ValueError(f"the option {option!r} must be a {expected.__name__}")
    for option, parameter in known.items():
        if parameter.default is parameter.empty and option not in given:
            raise ValueError(f"the export {name!r} needs the option {option!r}")
