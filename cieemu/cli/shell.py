import sys
from typing import TYPE_CHECKING

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_lines, print_table, say
from cieemu.errors import Error

if TYPE_CHECKING:
    from cieemu.shell.commands import Shell


@click.command()
@options.card
@click.argument("script", type=click.Path(), required=False)
@options.discard
@options.tracing
@options.issuing
def shell(
    name: str, script: str | None, discard: bool, tracing: options.Tracing, issuing: Issuing
) -> None:
    """Explore or personalise a card, by hand or with a SCRIPT.

    A script exits with 1 at the first line that fails.
    """
    from cieemu import storage
    from cieemu.cli import overview, page
    from cieemu.shell.commands import Shell

    from_stdin = script in (None, "-")
    place = "standard input" if from_stdin else str(script)
    text = None
    try:
        if not from_stdin:
            text = storage.read_text(place)
        elif not sys.stdin.isatty():
            text = storage.decode(sys.stdin.buffer.read())
    except OSError as error:
        raise Error(f"{place}: cannot be read: {storage.cause(error)}") from None
    with issuing.cards([name], discard=discard) as (card,), tracing.of([card]):
        opened = Shell(card, print_table, lambda files: page.print_page(overview.listing(files)))
        if text is None:
            _run_interactively(opened)
        else:
            _run_script(opened, text, place)


def _run_script(shell: "Shell", text: str, place: str) -> None:
    from cieemu.shell import steps

    number, script = 0, []
    try:
        # All are read before the first is run, so that a typo leaves the card as it was.
        for number, line in steps.joined(text):
            if step := steps.parse(line, shell.commands, number):
                shell.check(step)
                script.append(step)
                if step.words in (["exit"], ["quit"]):
                    break
        for step in script:
            number = step.line
            print_lines([f"> {' '.join(step.words) or step.apdu.hex().upper()}"])
            shell.run(step)
    except (Error, ValueError) as error:
        sys.stdout.flush()
        raise Error(f"{place}, line {number}: {error}") from None


def _run_interactively(shell: "Shell") -> None:
    from cieemu.shell import steps
    from cieemu.shell.editing import line_editing

    print_lines([f"{shell.card}. Type help, or a command in hex."])
    with line_editing(shell):
        while not shell.has_ended:
            try:
                if step := steps.parse(input(shell.prompt), shell.commands):
                    shell.check(step)
                    shell.run(step)
            except (Error, ValueError) as error:
                say(str(error))
            except KeyboardInterrupt:
                print()
            except EOFError:
                print()
                return
