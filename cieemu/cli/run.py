import os
import sys

import click

from cieemu.cli.session import Session, session_options
from cieemu.readers import kinds


# Options after the first word of COMMAND belong to COMMAND, with or without a `--`.
@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", metavar="-- COMMAND...", nargs=-1, required=True)
@session_options
def run(command: tuple[str, ...], session: Session) -> None:
    """Run COMMAND against private readers that hold the cards.

    The exit status is that of COMMAND.
    """
    kinds.require_system(session.reader)  # The next import fails on other systems.
    from cieemu.cli import child

    with (
        session.cards() as (cards, authority),
        child.signals_held(),
        session.readers(cards, authority) as environment,
    ):
        status = child.run(command, {**os.environ, **environment.variables()})
    sys.exit(status)
