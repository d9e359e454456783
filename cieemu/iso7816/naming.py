"""Commands in words, for traces, and which of them carry secrets.

An application that departs from ISO 7816 names a subclass of `Naming` in its declaration.
"""

from enum import Enum, IntEnum

from cieemu.iso7816 import status
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import Answer, Select
from cieemu.iso7816.records import Mode
from cieemu.iso7816.security import Mse, Pso
from cieemu.iso7816.selection import BY_SFI

_CODES = (Ins.VERIFY, Ins.CHANGE_REFERENCE_DATA, Ins.RESET_RETRY_COUNTER)
_MAY_HOLD_KEYS = (Ins.PUT_DATA, Ins.PUT_DATA_ODD, Ins.ENVELOPE)
_AT_AN_OFFSET = (Ins.READ_BINARY, Ins.UPDATE_BINARY, Ins.WRITE_BINARY, Ins.ERASE_BINARY)
_OPERATIONS: dict[int, tuple[str, type[IntEnum]]] = {
    Ins.MANAGE_SECURITY_ENVIRONMENT: ("MSE", Mse),
    Ins.PERFORM_SECURITY_OPERATION: ("PSO", Pso),
}


def words(kind: type[Enum], value: int) -> str | None:
    """The name that an enumeration has for a number."""
    return next((each.name.replace("_", " ") for each in kind if each.value == value), None)


class Naming:
    def name(self, command: Command) -> str | None:
        family, operations = _OPERATIONS.get(command.ins, ("", None))
        if operations and (operation := words(operations, command.p1p2)):
            return f"{family}: {operation}"
        return next((ins.title for ins in Ins if ins == command.ins), None)

    def parameters(self, command: Command) -> list[str]:
        """What P1 and P2 say."""
        _, ins, p1, p2, *_ = command
        if ins == Ins.SELECT:
            mode, answer = words(Select, p1) or f"P1 {p1:02X}", words(Answer, p2) or f"{p2:02X}"
            return [mode.lower(), f"return {answer.lower()}"]
        if ins in _AT_AN_OFFSET:
            by_sfi = [f"SFI {p1 ^ BY_SFI:02X}", f"offset {p2}"]
            return by_sfi if p1 & BY_SFI else [f"offset {command.p1p2}"]
        if ins in (Ins.READ_RECORD, Ins.UPDATE_RECORD) and (how := words(Mode, p2)):
            return [f"record {p1}", how.lower()]
        if ins in _CODES:
            return [f"P1 {p1:02X}", f"reference {p2:02X}"] if p1 else [f"reference {p2:02X}"]
        return self.raw_parameters(command)

    @staticmethod
    def raw_parameters(command: Command) -> list[str]:
        return [f"P1 {command.p1:02X}", f"P2 {command.p2:02X}"] if command.p1p2 else []

    def meaning(self, word: int) -> str:
        return status.meaning(word)

    def has_secret_data(self, command: Command) -> bool:
        """A command that has no name here may be another card's VERIFY."""
        return (
            command.ins in (*_CODES, *_MAY_HOLD_KEYS)
            or _is_pso(command, Pso.ENCIPHER)
            or self.name(command) is None
        )

    def has_secret_answer(self, command: Command) -> bool:
        """What is deciphered is often a key."""
        return _is_pso(command, Pso.DECIPHER)


def _is_pso(command: Command, operation: Pso) -> bool:
    return (command.ins, command.p1p2) == (Ins.PERFORM_SECURITY_OPERATION, operation)
