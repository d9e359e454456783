"""The commands by the names of tables 7-1 to 7-3, for traces."""

from cieemu.apps.pcsc8.coding import VendorIns
from cieemu.apps.pcsc8.dispatch import TABLE
from cieemu.apps.pcsc8.inventory import token_address
from cieemu.apps.pcsc8.memory import Memory, Mode
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.status import Refusal

_TOKEN_KINDS: dict[int, Mode] = {Ins.VERIFY: Mode.CHV, Ins.EXTERNAL_AUTHENTICATE: Mode.APP}


class Naming(naming.Naming):
    def name(self, command: Command) -> str | None:
        try:
            return TABLE.handler(command).__name__.upper().replace("_", " ")
        except Refusal:
            return super().name(command)

    def addressed_object(self, command: Command, memory: Memory, df: FilePath) -> str | None:
        kind = _TOKEN_KINDS.get(command.ins)
        if kind is None or df not in memory.tree.files:
            return None
        path = memory.governing(df, kind)
        return token_address(path, command.p2) if path else None

    def has_secret_data(self, command: Command) -> bool:
        return command.ins == VendorIns.LOAD_PRI_KEY or super().has_secret_data(command)
