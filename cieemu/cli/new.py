import click

from cieemu.cli import options
from cieemu.cli.cards import Recipe
from cieemu.cli.output import say


@click.command()
@click.argument("profile", shell_complete=options.complete_card)
@click.option("-o", "--output", metavar="FILE", type=click.Path(), required=True, help="The image.")
@click.option("--force", is_flag=True, help="Replace an image that exists.")
@options.recipe
def new(profile: str, output: str, force: bool, recipe: Recipe) -> None:
    """Issue a card into an image."""
    from cieemu import image

    if not force:
        image.require_absent(output)  # Before an authority hears of the card.
    card = recipe.issue(profile)
    card.save(output, overwrite=force)
    say(f"{output} holds {card}")
