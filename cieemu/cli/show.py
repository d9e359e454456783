import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_json


@click.command()
@options.card
@options.json
@options.issuing
def show(name: str, as_json: bool, issuing: Issuing) -> None:
    """Print a card's holder, codes, files, objects and rules.

    It says which codes are blocked, and decodes a health card's data. Keys are never shown.
    """
    from cieemu.cli import overview, page

    info = issuing.copy_of(name).info
    if as_json:
        print_json(info)
    else:
        page.print_page(overview.lines(info))
