import os
from pathlib import Path
from typing import Any

import click

from cieemu.cli import options
from cieemu.cli.cards import AUTHORITY_VARIABLE, Recipe
from cieemu.cli.output import print_json, print_table
from cieemu.errors import ReaderError
from cieemu.readers import control

_slot = click.option("--slot", metavar="N", default=0, help="The reader, counting from 0.")
_count = click.option("--count", metavar="N", default=1, help="How many in a row it hits.")


@click.group()
def ctl() -> None:
    """Steer the readers of the `cieemu run` around this command.

    Each action returns once pcscd has seen the change.
    """


@ctl.command()
@options.json
def status(as_json: bool) -> None:
    """Print what each reader holds."""
    readers = _ask("status")
    if as_json:
        print_json(readers)
        return
    cards = (
        "{profile} {serial}".format(**each["card"]) if each["card"] else "empty" for each in readers
    )
    print_table((slot, readers[slot]["reader"], card) for slot, card in enumerate(cards))


@ctl.command()
@_slot
def remove(slot: int) -> None:
    """Take the card out."""
    _ask("remove", slot=slot)


@ctl.command()
@click.argument("name", metavar="[CARD]", required=False, shell_complete=options.complete_card)
@_slot
@options.discard
@options.recipe
def insert(name: str | None, slot: int, discard: bool, recipe: Recipe) -> None:
    """Put a card in: CARD, or the one that was there last."""
    if name is None and any(recipe):
        raise click.UsageError("--set, --seed and --authority need a CARD")
    _ask("insert", slot=slot, **({} if name is None else _card(name, discard, recipe)))


@ctl.command()
@options.card
@_slot
@options.discard
@options.recipe
def swap(name: str, slot: int, discard: bool, recipe: Recipe) -> None:
    """Take the card out, and put CARD in."""
    _ask("insert", slot=slot, **_card(name, discard, recipe))


@ctl.command()
@_slot
def reset(slot: int) -> None:
    """Reset the card, as another program would."""
    _ask("reset", slot=slot)


@ctl.command()
@click.argument("kind")
@click.option(
    "--match", metavar="HEX", default="", help="Only commands that start so; . is any digit."
)
@click.option("--at", metavar="N", default=1, help="The first of them that it hits.")
@_count
@click.option("--status", metavar="SW", help="For status: the word to answer.")
@click.option("--seconds", type=float, help="For delay.")
@click.option("--commit", metavar="N", type=int, help="For a cut: which of the command's commits.")
@_slot
def fault(kind: str, slot: int, **details: object) -> None:
    """Arm a fault on the card.

    KIND is remove, cut-before-commit, cut-after-commit, status, damage, damage-mac or delay.
    """
    _ask("fault", slot=slot, fault=kind, details=details)


@ctl.command()
@_slot
def disarm(slot: int) -> None:
    """Drop the faults that have not hit yet."""
    _ask("disarm", slot=slot)


@ctl.command()
@click.argument("kind")
@_count
@click.option("--after", metavar="N", default=0, help="How many blocks pass first.")
@_slot
def disturb(kind: str, **details: int) -> None:
    """Arm a fault on the serial reader's T=1 line.

    KIND is damaged-block, truncated-block, damaged-command, wrong-sequence, mute or wtx.
    """
    _ask("disturb", fault=kind, **details)


@ctl.command()
@click.argument("entries", metavar="DIGITS|cancel|timeout...", nargs=-1, required=True)
def keypad(entries: tuple[str, ...]) -> None:
    """Say what is typed at the PIN pad's next prompts."""
    _ask("keypad", entries=entries)


def _card(name: str, discard: bool, recipe: Recipe) -> dict[str, str]:
    """A profile is issued here, where its settings' paths mean what the user meant."""
    from cieemu.issuing.profile import is_profile

    _socket()
    if is_profile(name):
        recipe = recipe._replace(authority=recipe.authority or os.environ.get(AUTHORITY_VARIABLE))
    elif not discard and not any(recipe):
        return {"path": str(Path(name).absolute())}
    return {"image": recipe.copy_of(name).dumps()}


def _socket() -> str:
    if not (path := os.environ.get(control.VARIABLE)):
        raise ReaderError("ctl works inside a command that `cieemu run` has started")
    return path


def _ask(action: str, **arguments: object) -> Any:
    return control.ask(_socket(), {"action": action, **arguments})
