"""A table from a command's header to its handler, and the refusal of all that is not in it."""

from collections.abc import Container, Iterable
from enum import Enum
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import SW, Refusal

Handler = TypeVar("Handler")
_RECENT_HEADERS = 256
_ANY_BYTE = frozenset(range(0x100))


class Data(Enum):
    """Whether a command has a data field."""

    REQUIRED = "needs data"
    FORBIDDEN = "takes no data"
    OPTIONAL = "may have data"


# Reading a member from its Enum class is slow, and `check_data` runs for every command.
_REQUIRED, _FORBIDDEN = Data.REQUIRED, Data.FORBIDDEN


class Row(NamedTuple, Generic[Handler]):
    """One command. Whatever a row does not restrict is left to its handler."""

    handler: Handler
    ins: int
    p1p2: int | None = None
    p1: Container[int] = _ANY_BYTE
    p2: Container[int] = _ANY_BYTE
    classes: Container[int] = _ANY_BYTE
    data: Data = Data.OPTIONAL

    def check_data(self, data: bytes) -> None:
        """The application calls this once it has joined any chain and removed any protection."""
        if self.data is (_FORBIDDEN if data else _REQUIRED):
            raise Refusal(SW.WRONG_LENGTH, f"instruction {self.ins:02X} {self.data.value}")


class Table(Generic[Handler]):
    """Rows must not overlap, except that one with a `p1p2` goes before one without."""

    def __init__(self, classes: Iterable[int], *rows: Row[Handler]) -> None:
        self._classes = frozenset(classes)
        self._rows: dict[int, list[Row[Handler]]] = {}
        for row in sorted(rows, key=lambda row: row.p1p2 is None):
            self._rows.setdefault(row.ins, []).append(row)
        # For speed, `handler` skips the search if INS and P1-P2 alone decide.
        self._handlers = {
            (row.ins, row.p1p2): row.handler
            for row in rows
            if all(each.p1 is each.p2 is each.classes is _ANY_BYTE for each in self._rows[row.ins])
        }
        self._recent_row = lru_cache(maxsize=_RECENT_HEADERS)(self._find_row)

    def check_class(self, command: Command) -> None:
        if command.cla not in self._classes:
            raise Refusal(SW.CLA_NOT_SUPPORTED, f"the application has no class {command.cla:02X}")

    def handler(self, command: Command) -> Handler:
        ins, handlers = command.ins, self._handlers
        found = handlers.get((ins, command.p1p2)) or handlers.get((ins, None))
        return found or self.row(command).handler

    def row(self, command: Command) -> Row[Handler]:
        return self._recent_row(command.cla, command.ins, command.p1, command.p2)

    def _find_row(self, cla: int, ins: int, p1: int, p2: int) -> Row[Handler]:
        p1p2 = p1 << 8 | p2
        if (rows := self._rows.get(ins)) is None:
            raise Refusal(SW.INS_NOT_SUPPORTED, f"the application has no instruction {ins:02X}")
        for row in rows:
            has_p1p2 = row.p1p2 is None or row.p1p2 == p1p2
            if has_p1p2 and cla in row.classes and p1 in row.p1 and p2 in row.p2:
                return row
        if not any(cla in row.classes for row in rows):
            raise Refusal(SW.CLA_NOT_SUPPORTED, f"instruction {ins:02X} has no class {cla:02X}")
        raise Refusal(SW.INCORRECT_P1_P2, f"instruction {ins:02X} has no P1-P2 {p1p2:04X}")
