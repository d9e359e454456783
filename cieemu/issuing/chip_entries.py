"""The keys of `[chips.NAME]` that mean the same for every issuer."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Annotated, Any

from attrs import field, fields_dict, frozen

from cieemu import schema
from cieemu.issuing.values import Words
from cieemu.schema import Mistake, Parsed

_NOT_FOR_A_CHIP = ("extends", "issuer", "chip", "chips")


def _url(value: object) -> str:
    if not re.fullmatch(r"https?://\S+", url := schema.text(value)):
        raise ValueError(f"expected an address that starts with https:// or http://, not {url!r}")
    return url


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("expected a table of a profile's keys")
    return value


class Evidence(Enum):
    LOGGED = auto()
    """A real card was seen to do it."""
    INFERRED = auto()


@frozen(kw_only=True)
class Source:
    """Where one of a chip's traits comes from."""

    about: Words
    url: Annotated[str, Parsed(_url)] | None = None
    """None for what has not been published, such as a survey of one's own card."""
    evidence: Evidence


@frozen(kw_only=True)
class ChipEntry:
    like: str | None = None
    """Another chip, whose keys this one starts from. Its note and sources are not taken."""
    sets: Annotated[dict[str, Any], Parsed(_table)] = field(factory=dict)
    """Keys of the profile that apply when this chip is chosen."""
    note: Words = ""
    sources: tuple[Source, ...] = ()

    def __attrs_post_init__(self) -> None:
        for key in _NOT_FOR_A_CHIP:
            if key in self.sets:
                raise Mistake("cannot be set by a chip", "sets", key)


def take(chips: object) -> dict[str, ChipEntry]:
    """Removes these keys from a profile's table `chips`, which keeps those of the issuer."""
    if not isinstance(chips, dict):
        return {}  # The issuer's settings report it.
    entries = {}
    for name, table in chips.items():
        if isinstance(table, dict):
            common = {key: table.pop(key) for key in fields_dict(ChipEntry) if key in table}
            with schema.at("chips", name):
                entries[name] = schema.structure(common, ChipEntry)
    return entries


def lineage(name: str, entries: Mapping[str, ChipEntry]) -> list[str]:
    """The chip, then the one that it is like, and so on."""
    names = [name]
    while (other := entries[names[-1]].like) is not None:
        with schema.at("chips", names[-1], "like"):
            schema.choose(other, entries, "chip")
            if other in names:
                raise ValueError(f"{other} ends up being like itself")
        names.append(other)
    return names
