import sys

import click

from cieemu.cli import options
from cieemu.cli.cards import Recipe
from cieemu.cli.output import print_json, print_table


@click.command()
@options.card
@click.option("--pin", metavar="PIN", help="The one to try, if not the card's own.")
@options.json
@options.recipe
def read(name: str, pin: str | None, as_json: bool, recipe: Recipe) -> None:
    """Read a card as a terminal would, and report each check. Exits with 1 if one fails.

    With an image, --authority gives the revocation list as it stands today.
    """
    from cieemu import schema, terminal
    from cieemu.issuing.authority import Authority
    from cieemu.issuing.profile import is_profile

    card = (recipe if is_profile(name) else recipe._replace(authority=None)).copy_of(name)
    papers = Authority.existing(recipe.authority).papers() if recipe.authority else None
    report = terminal.read(card, pin=pin, papers=papers)
    if as_json:
        print_json(
            {"card": str(card), "ok": report.ok, "data": report.data, "checks": report.checks}
        )
    else:
        print_table((key.replace("_", " "), value) for key, value in report.data.items())
        print()
        print_table((schema.label(each.outcome), each.name, each.detail) for each in report.checks)
    sys.exit(0 if report.ok else 1)
