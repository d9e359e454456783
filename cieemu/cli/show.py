import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_json, print_lines, print_table


@click.command()
@options.card
@options.json
@options.issuing
def show(name: str, as_json: bool, issuing: Issuing) -> None:
    """Print a card's holder, codes, files, objects, counters and health data."""
    from cieemu import schema

    info = issuing.copy_of(name).info
    if as_json:
        print_json(info)
        return
    facts = schema.unstructure(info)
    del facts["files"], facts["objects"]
    facts |= facts.pop("holder") or {}
    print_table(
        (key.replace("_", " ") if number == 0 else "", line)
        for key, value in facts.items()
        if value
        for number, line in enumerate(value if isinstance(value, list | tuple) else [value])
    )
    files = [(each.path, each.name, *each.summary()) for each in info.files]
    objects = [(each.address, each.name, *each.summary()) for each in info.objects]
    for title, rows in (("files", files), ("objects", objects)):
        if rows:
            print(f"\n{title}")
            print_table(rows, indent="  ")
    for file in info.files:
        if file.decoded:
            print()
            title, *lines = file.decoded
            print_lines([f"{file.path}: {title}", *lines])
