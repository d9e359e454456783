"""A commented profile to start from."""

import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from cieemu import schema
from cieemu.issuing import factory
from cieemu.issuing.holder import HolderSettings
from cieemu.issuing.profile import Profile

_COMMENT_WIDTH = 76
_SHOWN_APART = ("issuer", "description", "chip", "chips", "pin", "puk", "condition", "holder")


def text(source: str) -> str:
    """It issues the same card as `source`, with or without the # before any of its keys."""
    summary, table = factory.summary(source), Profile(source, {}).table
    usual = {"pin": "12345678", "puk": "87654321", "condition": "valid"}
    holder = {key: value for key, value in schema.unstructure(HolderSettings()).items() if value}
    own = {key: value for key, value in table.items() if key not in _SHOWN_APART}
    scalars = {key: value for key, value in own.items() if not isinstance(value, dict)}
    tables = {key: value for key, value in own.items() if key not in scalars}
    sections = {
        f"The chip is one of: {', '.join(summary.chips)}.": {"chip": summary.chips[0]},
        "The codes, and the state in which the card is issued.": {
            key: table.get(key, value) for key, value in usual.items()
        },
        "This card's own settings.": scalars,
        "The holder, on cards that have one.": {"holder": holder | table.get("holder", {})},
        "What the card inherits. Tables merge key by key, and false removes an entry.": tables,
    }
    parts = [
        _comment(f"{summary.description}. To change a key, remove the # before it and its table.")
        + tomli_w.dumps({"extends": source})
    ]
    for about, keys in sections.items():
        if keys:
            lines = tomli_w.dumps(_plain(keys)).splitlines()
            parts.append(
                _comment(about) + "".join(f"#{line}\n" if line else "\n" for line in lines)
            )
    return "\n".join(parts)


def _comment(sentence: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(sentence, _COMMENT_WIDTH))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return str(value) if isinstance(value, Path) else value
