import sys
from pathlib import Path

import click

import cieemu
from cieemu.cli import options
from cieemu.cli.cards import AUTHORITY_VARIABLE, Issuing


# Options after the first word of COMMAND belong to COMMAND, with or without a `--`.
@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", metavar="-- COMMAND...", nargs=-1, required=True)
@click.option(
    "--card",
    "names",
    metavar="CARD",
    multiple=True,
    default=["cns"],
    show_default=True,
    shell_complete=options.complete_card,
    help="One for each reader.",
)
@click.option(
    "--reader",
    type=click.Choice(["serial", "pinpad", "vpcd"]),
    help="The kind of reader.  [default: serial]",
)
@click.option(
    "--keypad",
    "entries",
    metavar="DIGITS|cancel|timeout",
    multiple=True,
    help="What is typed at the PIN pad's next prompt.  [default: the card's PIN]",
)
@options.discard
@options.tracing
@options.issuing
def run(
    command: tuple[str, ...],
    names: tuple[str, ...],
    reader: str | None,
    entries: tuple[str, ...],
    discard: bool,
    tracing: options.Tracing,
    issuing: Issuing,
) -> None:
    """Run COMMAND against a private pcscd that holds the cards, and exit with its status."""
    from cieemu.readers.pcscd import host

    host.require_linux()  # The next imports fail on other systems.
    from cieemu.cli import child
    from cieemu.readers.controller import Controller
    from cieemu.readers.environment import Environment

    with (
        issuing.cards(names, discard=discard) as cards,
        tracing.of(cards) as trace,
        child.signals_held(),
        cieemu.VirtualReader(*cards, reader=reader) as readers,
        Controller(readers, issuing.authority) as controller,
        controller.following(trace.follow if trace else lambda _: None),
        Environment(controller, readers.pcscd.folder) as environment,
    ):
        if entries:
            readers.keypad.enter(*entries)
        env = readers.env | environment.variables()
        if issuing.authority:
            env[AUTHORITY_VARIABLE] = str(Path(issuing.authority).absolute())
        status = child.run(command, env)
    sys.exit(status)
