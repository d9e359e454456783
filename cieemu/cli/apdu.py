import sys

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import say
from cieemu.errors import Error


@click.command()
@options.card
@click.argument("commands", metavar="HEX...", nargs=-1, required=True)
@options.discard
@options.tracing
@options.issuing
def apdu(
    name: str, commands: tuple[str, ...], discard: bool, tracing: options.Tracing, issuing: Issuing
) -> None:
    """Send commands to a card, and print a line for each answer.

    The word reset in place of a command resets the card.
    """
    from cieemu import schema
    from cieemu.iso7816 import status
    from cieemu.iso7816.apdu import HEADER_SIZE

    # All are read before the first is sent, so that a typo leaves the card as it was.
    apdus: list[bytes | None] = []  # None stands for a reset.
    for number, text in enumerate(commands, 1):
        try:
            apdus.append(None if text.strip().lower() == "reset" else schema.hexadecimal(text))
        except ValueError as error:
            raise Error(f"command {number}: {error}") from None
    if len(apdus) > 1 and any(each and len(each) < HEADER_SIZE for each in apdus):
        say('each argument is one command; put quotes around one with spaces, as in "00 A4 00 00"')
    with issuing.cards([name], discard=discard) as (card,), tracing.of([card]):
        for each in apdus:
            if each is None:
                answer, explanation = card.reset(), "the answer to reset"
            else:
                response = card.exchange(each)
                answer = response.encode()
                explanation = response.reason or status.meaning(response.status)
            comment = f" # {explanation}" if sys.stdout.isatty() else ""
            print(answer.hex().upper() + comment, flush=True)
