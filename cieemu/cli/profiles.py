from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from cieemu.cli import options
from cieemu.cli.output import print_json, print_lines, print_table, say
from cieemu.errors import ProfileError

if TYPE_CHECKING:
    from cieemu.issuing.chip_entries import ChipEntry


@click.command()
@click.argument("name", required=False)
@options.json
@click.option(
    "--toml", "as_toml", is_flag=True, help="Print a commented profile that extends NAME."
)
def profiles(name: str | None, as_json: bool, as_toml: bool) -> None:
    """List the profiles of cieemu and its plugins.

    Each comes with its chips, the default first.
    With a profile's NAME or file, show what each of its chips sets, and where that comes from.
    """
    if as_toml:
        from cieemu.issuing import starter

        if name is None or as_json:
            raise click.UsageError("--toml needs a profile's NAME, and cannot go with --json")
        print(starter.text(name), end="")
    elif name is None:
        _list_profiles(as_json)
    else:
        _describe_chips(name, as_json)


def _list_profiles(as_json: bool) -> None:
    from cieemu import registry
    from cieemu.issuing import factory

    summaries = []
    for name in registry.profiles():
        try:
            summaries.append(factory.summary(name))
        except ProfileError as error:  # A broken plugin must not hide the other profiles.
            say(str(error))
    for problem in registry.problems():
        say(problem)
    if as_json:
        print_json([summary._asdict() for summary in summaries])
        return
    rows = []
    for each in summaries:
        rows += [(each.profile, each.description), ("", f"chips: {', '.join(each.chips)}")]
    print_table(rows)


def _describe_chips(source: str, as_json: bool) -> None:
    from cieemu import schema
    from cieemu.issuing import factory

    summary, entries = factory.summary(source), factory.chip_entries(source)
    if as_json:
        chips = [{"name": name, **schema.unstructure(entry)} for name, entry in entries.items()]
        print_json({**summary._asdict(), "chips": chips})
        return
    print_table([(summary.profile, summary.description)])
    for name, entry in entries.items():
        print_lines(["", f"{name} (default)" if name == summary.chips[0] else name])
        print_table(_rows(entry), indent="  ")


def _rows(entry: "ChipEntry") -> Iterator[tuple[str, str]]:
    from cieemu import schema

    if entry.note:
        yield "note", entry.note
    if entry.like:
        yield "like", entry.like
    for key, value in entry.sets.items():
        if isinstance(value, dict):
            yield key, ", ".join(_setting(name, each) for name, each in value.items())
        else:
            yield key, _value(value)
    for source in entry.sources:
        yield schema.label(source.evidence), source.about
        if source.url:
            yield "", source.url
    if not entry.sources:
        yield "sources", "none given"


def _setting(name: str, value: object) -> str:
    """A table, such as a file's, is too long for a line and is only named."""
    return name if isinstance(value, dict) else f"{name} = {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
