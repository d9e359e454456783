"""A table from a command's header to its handler, and the refusal of all that is not in it."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import SW, Refusal

Handler = TypeVar("Handler")


class Row(NamedTuple, Generic[Handler]):
    handler: Handler
    ins: int
    p1p2: int | None = None
    """None leaves them to the handler."""


class Table(Generic[Handler]):
    def __init__(self, classes: Iterable[int], *rows: Row[Handler]) -> None:
        self._classes = frozenset(classes)
        self._handlers = {(row.ins, row.p1p2): row.handler for row in rows}
        self._instructions = {row.ins for row in rows}

    def check_class(self, command: Command) -> None:
        if command.cla not in self._classes:
            raise Refusal(SW.CLA_NOT_SUPPORTED, f"the application has no class {command.cla:02X}")

    def handler(self, command: Command) -> Handler:
        ins, handlers = command.ins, self._handlers
        if found := handlers.get((ins, command.p1p2)) or handlers.get((ins, None)):
            return found
        if ins in self._instructions:
            raise Refusal(
                SW.INCORRECT_P1_P2, f"instruction {ins:02X} has no P1-P2 {command.p1p2:04X}"
            )
        raise Refusal(SW.INS_NOT_SUPPORTED, f"the application has no instruction {ins:02X}")
