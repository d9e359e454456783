from typing import TYPE_CHECKING

import click

from cieemu.cli import options
from cieemu.cli.cards import Recipe
from cieemu.cli.output import print_json, print_table

if TYPE_CHECKING:
    from cieemu.apps import FileInfo, ObjectInfo
    from cieemu.card import Info


@click.command()
@options.card
@options.json
@options.recipe
def show(name: str, as_json: bool, recipe: Recipe) -> None:
    """Print a card's holder, codes, files, objects and counters."""
    info = recipe.copy_of(name).info
    if as_json:
        print_json(info)
    else:
        print_info(info)


def print_info(info: "Info") -> None:
    from cieemu import schema

    facts = schema.unstructure(info)
    del facts["files"], facts["objects"]
    facts |= facts.pop("holder") or {}
    print_table(
        (key.replace("_", " ") if number == 0 else "", line)
        for key, value in facts.items()
        if value
        for number, line in enumerate(value if isinstance(value, list | tuple) else [value])
    )
    for title, rows in (("files", map(file_row, info.files)), ("objects", map(_row, info.objects))):
        if table := list(rows):
            print(f"\n{title}")
            print_table(table, indent="  ")


def file_row(file: "FileInfo") -> tuple[object, ...]:
    notes = [f"AID {file.aid}"] * bool(file.aid) + ["deactivated"] * (not file.active)
    return file.path, file.name, file.structure, file.size or None, _rules(file.access, *notes)


def _row(found: "ObjectInfo") -> tuple[object, ...]:
    tries = f"{found.tries_left} of {found.max_tries} tries" if found.max_tries else None
    return found.address, found.name, found.kind, tries, _rules(found.access)


def _rules(access: dict[str, str], *notes: str) -> str:
    allowed = (f"{operation}: {rule}" for operation, rule in access.items() if rule != "never")
    return "; ".join([*notes, *allowed])
