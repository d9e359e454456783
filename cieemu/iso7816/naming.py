"""Commands in words, for traces, and which of them carry secrets.

An application that departs from ISO 7816 names a subclass of `Naming` in its declaration.
"""

from enum import Enum, IntEnum
from typing import Any, NamedTuple

from cieemu.iso7816 import status, tlv
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import Answer, FilePath, Select
from cieemu.iso7816.records import Mode
from cieemu.iso7816.security import Crt, Mse, Pso
from cieemu.iso7816.selection import BY_SFI

CODE_COMMANDS = (Ins.VERIFY, Ins.CHANGE_REFERENCE_DATA, Ins.RESET_RETRY_COUNTER)
_MAY_HOLD_KEYS = (Ins.PUT_DATA, Ins.PUT_DATA_ODD, Ins.ENVELOPE)
AT_AN_OFFSET = (Ins.READ_BINARY, Ins.UPDATE_BINARY, Ins.WRITE_BINARY, Ins.ERASE_BINARY)
READS = (Ins.READ_BINARY, Ins.READ_BINARY_ODD, Ins.READ_RECORD)
WRITES = (Ins.UPDATE_BINARY, Ins.WRITE_BINARY, Ins.UPDATE_RECORD, Ins.APPEND_RECORD)
OPAQUE = (Ins.SELECT, Ins.GET_CHALLENGE)
"""Their data may happen to parse as objects."""
_SW1_OF_SUCCESS = (0x90, 0x61, 0x62)
_OPERATIONS: dict[int, tuple[str, type[IntEnum]]] = {
    Ins.MANAGE_SECURITY_ENVIRONMENT: ("MSE", Mse),
    Ins.PERFORM_SECURITY_OPERATION: ("PSO", Pso),
}


def words(kind: type[Enum], value: int) -> str | None:
    """The name that an enumeration has for a number."""
    return next((each.name.replace("_", " ") for each in kind if each.value == value), None)


def is_refusal(word: int) -> bool:
    """A warning such as the end of a file is none, but a wrong try is."""
    return word >> 8 not in _SW1_OF_SUCCESS


def fields_of(command: Command) -> dict[int, bytes]:
    """The values in a command's data by tag, or none if it is malformed."""
    try:
        return tlv.fields(command.data)
    except status.Refusal:
        return {}


class Step(NamedTuple):
    protocol: str
    name: str


class Naming:
    has_secret_files = False
    """Whether the inspector masks what files hold."""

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
        if ins in AT_AN_OFFSET:
            by_sfi = [f"SFI {p1 ^ BY_SFI:02X}", f"offset {p2}"]
            return by_sfi if p1 & BY_SFI else [f"offset {command.p1p2}"]
        if ins in (Ins.READ_RECORD, Ins.UPDATE_RECORD) and (how := words(Mode, p2)):
            return [f"record {p1}", how.lower()]
        if ins in CODE_COMMANDS:
            return [f"P1 {p1:02X}", f"reference {p2:02X}"] if p1 else [f"reference {p2:02X}"]
        return self.raw_parameters(command)

    @staticmethod
    def raw_parameters(command: Command) -> list[str]:
        return [f"P1 {command.p1:02X}", f"P2 {command.p2:02X}"] if command.p1p2 else []

    def addressed_object(self, command: Command, memory: Any, df: FilePath) -> str | None:
        """The address, as in the inventory, of the object that a command is for. It must not raise.

        The result is never masked, so it must not repeat any secret of the command's data.
        """
        return None

    def step(self, command: Command, is_protected: bool) -> Step | None:
        """The command's part in a protocol. Data that is masked is left out of the command."""
        return None

    def run(self, command: Command) -> str | None:
        """A verb for commands that come in runs on one target."""
        if command.ins in READS:
            return "Read"
        return "Write" if command.ins in WRITES else None

    def tags(self, command: Command, is_protected: bool) -> type[Enum] | None:
        """Names for the data objects in the plain command and its answer."""
        return Crt if command.ins == Ins.MANAGE_SECURITY_ENVIRONMENT else None

    def meaning(self, word: int) -> str:
        return status.meaning(word)

    def has_secret_data(self, command: Command) -> bool:
        """A command that has no name here may be another card's VERIFY."""
        return (
            command.ins in (*CODE_COMMANDS, *_MAY_HOLD_KEYS)
            or _is_pso(command, Pso.ENCIPHER)
            or self.name(command) is None
        )

    def has_secret_answer(self, command: Command) -> bool:
        """What is deciphered is often a key."""
        return _is_pso(command, Pso.DECIPHER)


def _is_pso(command: Command, operation: Pso) -> bool:
    return (command.ins, command.p1p2) == (Ins.PERFORM_SECURITY_OPERATION, operation)
