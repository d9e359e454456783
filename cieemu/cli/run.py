import os
import shlex
import shutil
import sys
from pathlib import Path

import click

from cieemu.cli.output import say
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

    if _is_card(command[0]):
        example = f"cieemu run --card {shlex.quote(command[0])} -- COMMAND"
        say(f"{command[0]}: is a card, not a command; name it with --card, as in: {example}")
        sys.exit(child.NOT_FOUND)

    with (
        session.cards() as (cards, authority),
        child.signals_held(),
        session.readers(cards, authority) as environment,
    ):
        status = child.run(command, {**os.environ, **environment.variables()})
    sys.exit(status)


def _is_card(word: str) -> bool:
    from cieemu import registry

    has_suffix = Path(word).suffix.lower() in (".card", ".toml")
    return (has_suffix or word in registry.profiles(with_plugins=False)) and not shutil.which(word)
