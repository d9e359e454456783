"""What a failed test's report says of its cards: the refusals first, and then the bytes."""

from collections import deque

from cieemu.trace import brief, view
from cieemu.trace.model import Summary
from cieemu.trace.records import Record
from cieemu.trace.summaries import summary_of


class FailureReport:
    """A sink for a Recorder. It keeps the last `size` refusals, and as many exchanges."""

    def __init__(self, size: int) -> None:
        self._refusals: deque[Summary] = deque(maxlen=size)
        self._exchanges: deque[Record] = deque(maxlen=size)
        self._commands = self._refused = 0
        self._start: float | None = None

    def add(self, record: Record) -> None:
        if record.command is None:
            return
        if self._start is None:
            self._start = record.time
        self._commands += 1
        self._exchanges.append(record)
        if (summary := summary_of(self._commands, record)).refused:
            self._refused += 1
            self._refusals.append(summary)

    def sections(self) -> list[tuple[str, str]]:
        """Each has a title and a text."""
        if self._start is None:
            return []
        refusals, exchanges = list(self._refusals), list(self._exchanges)
        lines = [f"The card refused {self._refused} of {self._commands} commands."]
        if len(refusals) < self._refused:
            lines[0] += f" The last {len(refusals)}:"
        lines += [brief.line(summary, self._start) for summary in refusals]
        in_full = view.lines(exchanges, first=self._commands - len(exchanges) + 1)
        return [
            ("cieemu: refusals", "\n".join(lines)),
            ("cieemu: the last exchanges", "\n".join(in_full)),
        ]
