"""The commands that add one entry of a profile to a card that is already issued."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cieemu import schema
from cieemu.apps.cie2.objects import EXPONENTS, Address, Class
from cieemu.image import Image
from cieemu.iso7816.files import FilePath, Structure
from cieemu.issuing import entries
from cieemu.issuing.cie2.compiler import Compiler, Step
from cieemu.issuing.cie2.contents import Contents
from cieemu.issuing.cie2.settings import Cie2Settings, EnvironmentEntry, FileEntry, ObjectEntry

_TABLES = {"file": "files", "df": "files", "object": "objects", "environment": "environments"}
_ONLY_AT_ISSUE = ("source", "wraps", "wrapped_for", "sfi", "root", "fci", "active")


class Addition(NamedTuple):
    place: str
    df: FilePath
    """The DF that must be current before the steps."""
    steps: list[Step]


def compile_entry(
    card: Image, here: FilePath, what: str, name: str, keys: Mapping[str, Any]
) -> Addition:
    table = schema.choose(what, _TABLES, "kind of entry")
    for key in _ONLY_AT_ISSUE:
        if key in keys:
            raise entries.only_at_issue(key)
    if keys.get("kind") == "des-internal":
        raise entries.only_at_issue("kind")
    entry = entries.placed(keys, "path" if table == "files" else "df", here)
    if what == "df":
        entry["structure"] = "df"
    place, df = _place(table, entry)
    memory = card.chip.memories["cie2"]
    if place in map(str, (*memory.tree.files, *memory.objects, *memory.environments)):
        raise ValueError(f"{card.label.names.get(place, place)} is already at {place}")
    if df not in memory.tree.files:
        raise ValueError(f"there is no DF {df}")
    tables = _outline(card)
    tables[table][name] = entry
    order = entries.order(Cie2Settings, chips={}, **tables)
    compiler = Compiler(order.settings, Contents(order, key_bits=0))
    return Addition(place, df, compiler.steps_of(table, name))


def _place(table: str, entry: Mapping[str, Any]) -> tuple[str, FilePath]:
    """The entry's path or address, and the DF that will hold it."""
    if table == "files":
        path = schema.structure(entry, FileEntry).path
        return path, path.parent
    if table == "objects":
        bso = schema.structure(entry, ObjectEntry)
        return str(Address(bso.df, bso.kind.object_class, bso.id)), bso.df
    seo = schema.structure(entry, EnvironmentEntry)
    return str(Address(seo.df, Class.SEO, seo.id)), seo.df


def _outline(card: Image) -> dict[str, dict[str, Any]]:
    """As much of the card's profile as a new entry can refer to: its DFs and its objects."""
    memory, names = card.chip.memories["cie2"], card.label.names
    dfs = {
        str(path): {"path": str(path), "structure": "df", "root": path in memory.roots}
        for path, file in memory.tree.files.items()
        if file.structure is Structure.DF
    }
    objects = {
        names.get(str(address), str(address)): {
            "kind": bso.kind.label,
            "df": str(address.df),
            "id": address.id,
        }
        for address, bso in memory.objects.items()
        if bso.kind not in EXPONENTS.values()
    }
    return {"files": dfs, "objects": objects, "environments": {}}
