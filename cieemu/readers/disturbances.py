"""Faults that wait their turn on the way between a reader and its card."""

from collections import deque
from enum import Enum

from attrs import define

from cieemu.errors import ReaderError


@define
class Disturbance:
    fault: Enum
    count: int
    after: int
    """How many of the blocks that it could hit are to pass first."""

    @staticmethod
    def of(faults: type[Enum], name: str, count: int, after: int) -> "Disturbance":
        """Checks what a user asked for against the faults that a reader has."""
        if name not in (names := [each.value for each in faults]):
            raise ReaderError(f"there is no line fault {name!r}; expected {', '.join(names)}")
        if count < 1 or after < 0:
            raise ReaderError("a line fault's count is 1 or more, and its after 0 or more")
        return Disturbance(faults(name), count, after)


def hits(disturbances: deque[Disturbance], fault: Enum) -> bool:
    """Counts a block. Disturbances take their turns in the order in which they were asked for."""
    if not disturbances or (first := disturbances[0]).fault is not fault:
        return False
    if first.after:
        first.after -= 1
        return False
    first.count -= 1
    if not first.count:
        disturbances.popleft()
    return True
