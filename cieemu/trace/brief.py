"""Summaries in words: a line for each command, and the filters of `cieemu trace`."""

from collections.abc import Iterable, Iterator
from itertools import tee
from typing import NamedTuple

from cieemu.trace.model import Summary
from cieemu.trace.records import Record
from cieemu.trace.summaries import summarise


class Filter(NamedTuple):
    refusals: bool = False
    names: tuple[str, ...] = ()
    """A command passes if its name contains any of these, in either case."""

    @property
    def is_set(self) -> bool:
        return self.refusals or bool(self.names)

    def passes(self, summary: Summary) -> bool:
        if not self.is_set:
            return True
        if summary.kind != "command" or (self.refusals and not summary.refused):
            return False
        return not self.names or any(name.lower() in summary.name.lower() for name in self.names)


def chosen(records: Iterable[Record], wanted: Filter) -> Iterator[tuple[Summary, Record, float]]:
    """Each comes with the time of the first record. Only commands count, as in the full view."""
    for_summaries, for_pairing = tee(records)
    start, before = None, None
    for summary, record in zip(summarise(_numbered(for_summaries)), for_pairing, strict=True):
        start = record.time if start is None else start
        # Readers often power a card down, and up, and reset it.
        repeats_a_reset = summary.kind == "reset" and before == (summary.kind, summary.card)
        before = (summary.kind, summary.card)
        if wanted.passes(summary) and not repeats_a_reset:
            yield summary, record, start


def _numbered(records: Iterable[Record]) -> Iterator[tuple[int, Record]]:
    number = 0
    for record in records:
        if record.command is not None:
            number += 1
        yield number, record


def line(summary: Summary, start: float) -> str:
    """`start` is the time of the first record."""
    when = f"{summary.time - start:7.3f}"
    if summary.kind == "arrival":
        return f"{'':5} {when}  {'':4}  Card {summary.card} is {summary.target}"
    if summary.kind == "reset":
        return f"{'':5} {when}  {'':4}  Reset of card {summary.card}"
    notes = [f"card {summary.card}"] if summary.card else []
    if summary.step:
        notes.append(f"{summary.group}: {summary.step}")
    if summary.protected:
        notes.append("SM")
    if summary.fault:
        notes.append(f"fault: {summary.fault}")
    text = f"{summary.name} {summary.target}".strip()
    if notes:
        text += f" ({', '.join(notes)})"
    if summary.refused or summary.reason:
        text += f": {summary.reason or summary.meaning}"
    return f"{summary.number:<5} {when}  {summary.status or '----'}  {text}"
