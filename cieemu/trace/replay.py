"""Sending a trace's commands again."""

from collections.abc import Sequence
from typing import NamedTuple

from cieemu import schema
from cieemu.card import Card
from cieemu.errors import PowerCut, TraceError
from cieemu.faults import Kind
from cieemu.storage import StrPath
from cieemu.trace import records
from cieemu.trace.records import Arrival, Record, unmasked


class Difference(NamedTuple):
    recorded: Record
    answer: str | None
    reason: str
    arrival: Arrival | None
    """Describes the recorded card, if the replay used a different one."""


class Result(NamedTuple):
    commands: int
    """How many were sent. The last of them got the answer that differs, if one does."""
    difference: Difference | None


def replay(path: StrPath, cards: Sequence[Card]) -> Result:
    """Takes a card for each one in the trace, in order, and stops at the first difference."""
    count, replaced = 0, dict[int, Arrival]()
    with records.read(path) as (header, events):
        if header.masked:
            raise TraceError(
                f"{path}: its codes and keys are masked, so it cannot be replayed; "
                "record it with --trace-secrets"
            )
        for record in events:
            if record.card not in range(len(cards)):
                raise TraceError(f"{path}: it has a card {record.card}; name a card for each")
            card = cards[record.card]
            if record.command is not None:
                count += 1
                answer, reason = _send(card, record)
                if answer != record.answer:
                    difference = Difference(record, answer, reason, replaced.get(record.card))
                    return Result(count, difference)
            elif record.arrival is None:
                card.reset()
            elif record.arrival.serial != card.info.serial:
                replaced[record.card] = record.arrival
    return Result(count, None)


def _send(card: Card, record: Record) -> tuple[str | None, str]:
    if record.fault and record.fault.kind is not Kind.DELAY:
        details = schema.unstructure(record.fault)
        card.arm(details.pop("kind"), **details)
    try:
        response = card.exchange(unmasked(record.command or ""))
    except PowerCut as cut:
        return None, str(cut)
    return response.encode().hex().upper(), response.reason
