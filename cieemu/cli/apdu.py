import sys

import click

from cieemu.cli import options
from cieemu.cli.cards import Recipe
from cieemu.errors import Error


@click.command()
@options.card
@click.argument("commands", metavar="HEX...", nargs=-1, required=True)
@options.discard
@options.tracing
@options.recipe
def apdu(
    name: str, commands: tuple[str, ...], discard: bool, tracing: options.Tracing, recipe: Recipe
) -> None:
    """Send commands, or the word reset, and print a line for each answer."""
    from cieemu.iso7816 import status

    # All are read before the first is sent, so that a typo leaves the card as it was.
    apdus = [_parse(number, command) for number, command in enumerate(commands, 1)]
    with recipe.cards([name], discard=discard) as (card,), tracing.of([card]):
        for each in apdus:
            if each is None:
                answer, explanation = card.reset(), "the answer to reset"
            else:
                response = card.exchange(each)
                answer = response.encode()
                explanation = response.reason or status.meaning(response.status)
            print(answer.hex().upper(), *["#", explanation] * sys.stdout.isatty(), flush=True)


def _parse(number: int, command: str) -> bytes | None:
    from cieemu import schema

    try:
        return None if command.strip().lower() == "reset" else schema.hexadecimal(command)
    except ValueError as error:
        raise Error(f"command {number}: {error}") from None
