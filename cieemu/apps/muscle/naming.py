"""The application's commands and status words by name, for traces."""

from cieemu.apps.muscle.coding import LONG, Ins, Status
from cieemu.apps.muscle.inventory import pin_address
from cieemu.apps.muscle.memory import Memory
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.files import FilePath

_COMMANDS: dict[int, str] = {
    **{ins: ins.name.title().replace("_", "").replace("Pin", "PIN") for ins in Ins},
    Ins.ISO_VERIFY: "ISOVerify",
    Ins.SELECT: "SELECT",
    Ins.GET_RESPONSE: "GET RESPONSE",
}

_STATUS: dict[int, str] = {
    Status.NO_MEMORY_LEFT: "no memory left",
    Status.AUTH_FAILED: "authentication failed",
    Status.OPERATION_NOT_ALLOWED: "operation not allowed in this state",
    Status.UNSUPPORTED_FEATURE: "unsupported feature, or Setup has not run",
    Status.UNAUTHORIZED: "unauthorized",
    Status.OBJECT_NOT_FOUND: "object not found",
    Status.OBJECT_EXISTS: "object already exists",
    Status.INCORRECT_ALG: "incorrect algorithm",
    Status.SIGNATURE_INVALID: "signature invalid",
    Status.IDENTITY_BLOCKED: "identity blocked",
    Status.UNSPECIFIED_ERROR: "unspecified error",
    Status.INVALID_PARAMETER: "invalid parameter",
    Status.APPLET_INVALID_PARAMETER: "invalid parameter",
    Status.INCORRECT_P1: "incorrect P1",
    Status.INCORRECT_P2: "incorrect P2",
    Status.INCORRECT_LE: "incorrect Le, or the end of a listing",
}

_WITH_SECRET_DATA = (
    Ins.ISO_VERIFY,
    Ins.SETUP,
    Ins.CREATE_PIN,
    Ins.VERIFY_PIN,
    Ins.CHANGE_PIN,
    Ins.UNBLOCK_PIN,
    Ins.WRITE_OBJECT,
    Ins.COMPUTE_CRYPT,
)
_ON_A_PIN = (Ins.CREATE_PIN, Ins.VERIFY_PIN, Ins.CHANGE_PIN, Ins.UNBLOCK_PIN)
_ON_A_KEY = (
    Ins.GENERATE_KEY_PAIR,
    Ins.IMPORT_KEY,
    Ins.EXPORT_KEY,
    Ins.COMPUTE_CRYPT,
    Ins.EXT_AUTHENTICATE,
)
_ON_AN_OBJECT = (Ins.CREATE_OBJECT, Ins.DELETE_OBJECT, Ins.READ_OBJECT, Ins.WRITE_OBJECT)
_RUNS: dict[int, str] = {Ins.READ_OBJECT: "Read", Ins.WRITE_OBJECT: "Write"}


class Naming(naming.Naming):
    """Treats the data of objects and of ComputeCrypt as secret, because it often holds keys."""

    has_secret_files = True

    def name(self, command: Command) -> str | None:
        return _COMMANDS.get(command.ins)

    def parameters(self, command: Command) -> list[str]:
        is_iso = command.ins in (Ins.SELECT, Ins.ISO_VERIFY)
        return super().parameters(command) if is_iso else self.raw_parameters(command)

    def addressed_object(self, command: Command, memory: Memory, df: FilePath) -> str | None:
        if command.ins == Ins.ISO_VERIFY:
            return pin_address(command.p2)
        if command.ins in _ON_A_PIN:
            return pin_address(command.p1)
        if command.ins in _ON_A_KEY:
            return f"key{command.p1}"
        # Bytes that name no object may be a secret that was sent without its header.
        if command.ins in _ON_AN_OBJECT and command.data[:LONG] in memory.objects:
            return command.data[:LONG].hex().upper()
        return None

    def run(self, command: Command) -> str | None:
        return _RUNS.get(command.ins)

    def meaning(self, word: int) -> str:
        return _STATUS.get(word) or super().meaning(word)

    def has_secret_data(self, command: Command) -> bool:
        return command.ins in _WITH_SECRET_DATA or super().has_secret_data(command)

    def has_secret_answer(self, command: Command) -> bool:
        return command.ins in (Ins.READ_OBJECT, Ins.COMPUTE_CRYPT)
