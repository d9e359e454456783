import click

from cieemu.cli import options
from cieemu.cli.output import print_json, print_table, say
from cieemu.errors import ProfileError


@click.command()
@options.json
def profiles(as_json: bool) -> None:
    """List the profiles of cieemu and its plugins, and the chips of each with the default first."""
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
