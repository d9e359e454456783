import os
from pathlib import Path
from typing import Any

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_json, print_table
from cieemu.cli.session import lasting_reader
from cieemu.errors import ReaderError
from cieemu.readers import DEFAULT_NAME, control

_NAME_KEY = f"{__name__}.name"


def _note_name(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name is not None:
        context.meta[_NAME_KEY] = name


_name = click.option(
    "--name",
    "reader_name",
    metavar="NAME",
    expose_value=False,
    callback=_note_name,
    help="Use the lasting reader of this name.",
)
_slot = click.option("--slot", metavar="N", default=0, help="Act on reader N, counting from 0.")
_count = click.option("--count", metavar="N", default=1, help="Hit N times in a row.")


@click.group()
@_name
def ctl() -> None:
    """Control running readers and their cards.

    They are those of the `cieemu run` around this command, or of `cieemu start`.
    Each action returns once pcscd has seen the change.
    """


@ctl.command()
@_name
@options.json
def status(as_json: bool) -> None:
    """Print what each reader holds, and the faults that are armed."""
    readers = _ask("status")
    if as_json:
        print_json(readers)
        return
    rows: list[tuple[object, ...]] = []
    for slot, reader in enumerate(readers):
        card = "{profile} {serial}".format(**reader["card"]) if reader["card"] else "empty"
        rows.append((slot, reader["reader"], card))
        rows += [("", "  armed:", _describe(each)) for each in reader["faults"]]
    print_table(rows)


@ctl.command()
@_name
@_slot
def remove(slot: int) -> None:
    """Take the card out."""
    _ask("remove", slot=slot)


@ctl.command()
@_name
@click.argument("name", metavar="[CARD]", required=False, shell_complete=options.complete_card)
@_slot
@options.discard
@options.issuing
def insert(name: str | None, slot: int, discard: bool, issuing: Issuing) -> None:
    """Put a card in: CARD, or the one that was there last."""
    if name is None and any(issuing):
        raise click.UsageError("--set, --seed and --authority need a CARD")
    _ask("insert", slot=slot, **({} if name is None else _card(name, discard, issuing)))


@ctl.command()
@_name
@options.card
@_slot
@options.discard
@options.issuing
def swap(name: str, slot: int, discard: bool, issuing: Issuing) -> None:
    """Take the card out, and put CARD in."""
    _ask("insert", slot=slot, **_card(name, discard, issuing))


@ctl.command()
@_name
@_slot
def reset(slot: int) -> None:
    """Reset the card, as another program would."""
    _ask("reset", slot=slot)


@ctl.command()
@_name
@click.argument("kind")
@click.option(
    "--match",
    metavar="HEX",
    default="",
    help="Hit commands that start with HEX, where a dot is any digit.",
)
@click.option("--at", metavar="N", default=1, help="Start at the Nth matching command.")
@_count
@click.option("--status", metavar="SW", help="With `status`, answer this word.")
@click.option("--seconds", type=float, help="With `delay`, wait this long.")
@click.option("--commit", metavar="N", type=int, help="With a cut, hit the command's Nth commit.")
@_slot
def fault(kind: str, slot: int, **details: object) -> None:
    """Arm a fault on the card.

    KIND is remove, cut-before-commit, cut-after-commit, status, damage, damage-mac or delay.
    """
    _ask("fault", slot=slot, fault=kind, details=details)


@ctl.command()
@_name
@_slot
def disarm(slot: int) -> None:
    """Drop the faults that have not hit yet."""
    _ask("disarm", slot=slot)


@ctl.command()
@_name
@click.argument("kind")
@_count
@click.option("--after", metavar="N", default=0, help="Let N blocks pass first.")
@_slot
def disturb(kind: str, **details: int) -> None:
    """Arm a fault between the reader and the card.

    On T=1, KIND is damaged-block, truncated-block, damaged-command, wrong-sequence, mute or wtx.
    On an NFC reader it is lost-frame, damaged-frame, lost-command, damaged-command, field-loss
    or wtx.
    """
    _ask("disturb", fault=kind, **details)


@ctl.command()
@_name
@click.argument("entries", metavar="DIGITS|cancel|timeout...", nargs=-1, required=True)
def keypad(entries: tuple[str, ...]) -> None:
    """Say what is typed at the PIN pad's next prompts."""
    _ask("keypad", entries=entries)


def _card(name: str, discard: bool, issuing: Issuing) -> dict[str, str]:
    """A profile is issued in this process, so that relative paths start at the user's folder."""
    from cieemu.issuing.profile import is_profile

    shared = _ask("authority" if issuing.seed is None else "authority-if-seeded")
    if is_profile(name):
        issuing = issuing._replace(authority=issuing.authority or shared)
    elif not discard and not any(issuing):
        return {"path": str(Path(name).absolute())}
    return {"image": issuing.copy_of(name).dumps()}


def _describe(fault: dict[str, Any]) -> str:
    """As the words that would arm it, without those that are defaults."""
    words = [fault["kind"]]
    for key, value in fault.items():
        is_default = value in (None, "") or (key in ("at", "count") and value == 1)
        if key != "kind" and not is_default:
            words.append(f"--{key} {value:04X}" if key == "status" else f"--{key} {value}")
    return " ".join(words)


def _socket() -> str:
    name = click.get_current_context().meta.get(_NAME_KEY)
    if name is None and (path := os.environ.get(control.VARIABLE)):
        return path
    reader = lasting_reader(DEFAULT_NAME if name is None else name)
    try:
        reader.require_running()
    except ReaderError as error:
        if name is not None:
            raise
        raise ReaderError(
            f"{error}. ctl also works inside a command that `cieemu run` has started"
        ) from None
    return reader.socket


def _ask(action: str, **arguments: object) -> Any:
    return control.ask(_socket(), {"action": action, **arguments})
