"""Printing a trace, in full or with a line for each command."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress

from cieemu.cli.output import print_lines, printable
from cieemu.trace import brief, records, view
from cieemu.trace.brief import Filter
from cieemu.trace.records import Record

_SECONDS_BETWEEN_READS = 0.1


def print_trace(file: str, wanted: Filter, *, is_brief: bool, follow: bool) -> None:
    ends_quietly = (KeyboardInterrupt,) if follow else ()
    with suppress(*ends_quietly), records.read(file, _wait if follow else None) as (header, events):
        if is_brief:
            _print_briefly(events, wanted)
        elif wanted.is_set:
            _print_chosen(events, wanted)
        else:
            if header.masked:
                print("Codes and keys are masked as **, so it cannot be replayed.")
            print_lines(view.lines(events))


def _wait() -> None:
    sys.stdout.flush()
    time.sleep(_SECONDS_BETWEEN_READS)


def _print_chosen(events: Iterable[Record], wanted: Filter) -> None:
    for summary, record, start in brief.chosen(events, wanted):
        print_lines(view.lines([record], first=summary.number, start=start))


def _print_briefly(events: Iterable[Record], wanted: Filter) -> None:
    console = None
    if sys.stdout.isatty():
        from rich.console import Console

        console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    for summary, _, start in brief.chosen(events, wanted):
        line = printable(brief.line(summary, start))
        if console and (summary.refused or summary.kind != "command"):
            console.print(line, style="bold red" if summary.refused else "dim")
        else:
            print(line)
