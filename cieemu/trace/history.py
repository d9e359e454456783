"""The latest records, numbered, for readers that come late or fall behind."""

import threading
from collections.abc import Callable

from cieemu.trace.records import Record

SIZE = 200_000
"""Room for 100,000 exchanges, and a reset between each two."""


class History:
    """A sink for a Recorder. Records count from 1."""

    def __init__(self, size: int = SIZE) -> None:
        self._size = size
        self._records: dict[int, Record] = {}
        self._lock = threading.Lock()
        self.next = 1
        """The number that the next record will get."""
        self.listeners: set[Callable[[], object]] = set()
        """Each is called after a record is added, on the thread that added it."""

    def add(self, record: Record) -> None:
        with self._lock:
            self._records[self.next] = record
            self._records.pop(self.next - self._size, None)
            self.next += 1
        for listener in tuple(self.listeners):
            listener()

    def read(self, start: int, limit: int) -> list[tuple[int, Record]]:
        """From the record numbered `start`, or from the oldest if that one is gone."""
        with self._lock:
            start = max(start, self.next - len(self._records))
            numbers = range(start, min(start + limit, self.next))
            return [(number, self._records[number]) for number in numbers]
