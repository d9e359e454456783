"""A short line for each record, cheap enough to make for a hundred thousand."""

from collections.abc import Iterable, Iterator

from attrs import evolve

from cieemu import registry, schema
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import STATUS_SIZE, Command, Ins
from cieemu.trace.model import Summary
from cieemu.trace.records import Record, readable_command

UNKNOWN = "an unknown command"
_MAX_SELECTOR_SIZE = 16


def summarise(records: Iterable[tuple[int, Record]]) -> Iterator[Summary]:
    """Takes records with their numbers. GET RESPONSE joins the command whose answer it fetches."""
    last: dict[int, Summary] = {}
    for number, record in records:
        summary = summary_of(number, record)
        if record.name == Ins.GET_RESPONSE.title and (before := last.get(record.card)):
            target = before.target if before.kind == "command" else ""
            summary = evolve(summary, target=target, group=before.group, step=before.step)
        last[record.card] = summary
        yield summary


def summary_of(number: int, record: Record) -> Summary:
    """The summary of a record by itself."""
    if record.command is None:
        if card := record.arrival:
            which = f"{card.profile} {card.serial}"
            return Summary(number, record.time, record.card, "arrival", "Card", which)
        return Summary(number, record.time, record.card, "reset", "Reset")
    words, is_protected = registry.naming(record.application), record.plain_command is not None
    command = readable_command(record)
    target = record.target or _selector(command)
    step = words.step(command, is_protected)
    status = (record.plain_answer or record.answer or "")[-2 * STATUS_SIZE :]
    word = int(status, 16) if status.isalnum() else None
    return Summary(
        number,
        record.time,
        record.card,
        kind="command",
        name=record.name or UNKNOWN,
        target=target,
        status=None if word is None else status,
        meaning="no answer" if word is None else words.meaning(word),
        refused=word is None or naming.is_refusal(word),
        reason=record.reason,
        protected=is_protected,
        fault=schema.label(record.fault.kind) if record.fault else "",
        group=step.protocol if step else _run(words.run(command), target),
        step=step.name if step else "",
    )


def _selector(command: Command) -> str:
    """What a SELECT asked for, which is all that is known if it failed."""
    is_selector = command.ins == Ins.SELECT and len(command.data) <= _MAX_SELECTOR_SIZE
    return command.data.hex().upper() if is_selector else ""


def _run(verb: str | None, target: str) -> str:
    return f"{verb} {target or 'a file'}" if verb else ""
