"""What the export `profile` has in common on every card."""

from collections.abc import Iterable, Mapping
from typing import Any

import tomli_w

from cieemu import schema
from cieemu.image import Image
from cieemu.interface import Interface

Table = dict[str, Any]


def text(card: Image, own: Table) -> str:
    """The profile with a card's own keys, and those that any card has."""
    label, chip = card.label, card.chip
    table: Table = {"description": f"Exported from a {label.profile}", "chip": label.chip}
    table |= {"atr": hex_of(chip.atr), "holder": schema.unstructure(label.holder)}
    interface = changed(chip.interface or Interface(), Interface())
    table["interface"] = {**interface, "contactless": chip.contactless}
    heading = "# This profile holds the card's codes, and any keys, in the clear.\n\n"
    return heading + tomli_w.dumps(_without_none(table | own))


def changed(value: object, default: object) -> Table:
    """The keys in which a table of settings departs from its defaults."""
    usual = schema.unstructure(default)
    return {key: each for key, each in schema.unstructure(value).items() if each != usual.get(key)}


def hex_of(value: bytes) -> str:
    return value.hex().upper()


def content(value: bytes) -> Table:
    """As `text` if it reads as text, and otherwise as `hex`."""
    if not value:
        return {}
    if value.isascii() and value.decode().isprintable():
        return {"text": value.decode()}
    return {"hex": hex_of(value)}


def names_of(places: Iterable[object], given: Mapping[str, str], noun: str) -> dict[Any, str]:
    """A name for each path or address. One that has none is named after where it is."""
    names = {}
    for place in places:
        where = str(place).replace("/", "-").replace(":", "-")
        names[place] = given.get(str(place), f"{noun}-{where}")
    return names


def _without_none(table: Table) -> Table:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
