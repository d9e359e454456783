import click

from cieemu.cli import options
from cieemu.cli.output import print_json, print_table


@click.command()
@options.json
def profiles(as_json: bool) -> None:
    """List the built-in profiles, and the chips of each with the default first."""
    from cieemu.issuing import office

    offers = office.catalogue()
    if as_json:
        print_json([offer._asdict() for offer in offers])
        return
    print_table(
        row
        for offer in offers
        for row in ((offer.profile, offer.description), ("", f"chips: {', '.join(offer.chips)}"))
    )
