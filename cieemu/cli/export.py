import click

from cieemu.cli import options
from cieemu.cli.cards import Recipe


@click.command()
@options.card
@click.argument("paper", metavar="cert|ca|crl|csca|script")
@options.recipe
def export(name: str, paper: str, recipe: Recipe) -> None:
    """Print a certificate or the CRL as PEM, or the personalisation script."""
    print(recipe.copy_of(name).export(paper), end="")
