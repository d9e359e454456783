"""Issuing for a caller who may neither read this host's files nor spend much of its time."""

import json
from collections.abc import Iterator
from pathlib import Path

from attrs import asdict

from cieemu import registry, schema, storage
from cieemu.errors import ProfileError
from cieemu.issuing import doubts
from cieemu.issuing.profile import Profile
from cieemu.readers.controller import Controller
from cieemu.web.messages import Issue, Issued

MAX_SETTINGS = 128
"""Values, counting tables and lists too. It bounds the keys to generate and the files to build."""
MAX_SETTINGS_SIZE = 128 * 1024


def issue(controller: Controller, order: Issue, slot: int) -> Issued:
    if sum(1 for _ in _values(order.settings)) > MAX_SETTINGS:
        raise ProfileError(f"settings: there are more than {MAX_SETTINGS} values")
    if len(json.dumps(order.settings)) > MAX_SETTINGS_SIZE:
        raise ProfileError(f"settings: they take more than {MAX_SETTINGS_SIZE} bytes")
    with storage.reading_only(_own_files(order.profile)), doubts.collected() as warnings:
        info = controller.issue(order.profile, order.settings, seed=order.seed, slot=slot)
    return Issued(**asdict(info, recurse=False), warnings=tuple(warnings))


def _own_files(name: str) -> list[Path]:
    """The files that a built-in profile or one of its chips names, as a plugin's may."""
    try:
        schema.choose(name, registry.profiles(), "built-in profile")
    except ValueError as error:
        raise ProfileError(str(error)) from None
    profile = Profile(name, {})
    tables = [profile.table, *(chip.sets for chip in profile.chips.values())]
    return [value for value in _values(tables) if isinstance(value, Path)]


def _values(nested: object) -> Iterator[object]:
    """Every value inside, at any depth."""
    pending = [nested]
    while pending:
        container = pending.pop()
        if isinstance(container, dict | list):
            inside = list(container.values() if isinstance(container, dict) else container)
            yield from inside
            pending += inside
