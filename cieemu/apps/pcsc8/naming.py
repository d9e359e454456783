"""The commands by the names of tables 7-1 to 7-3, for traces."""

from cieemu.apps.pcsc8.coding import VendorIns
from cieemu.apps.pcsc8.dispatch import TABLE
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import Refusal


class Naming(naming.Naming):
    def name(self, command: Command) -> str | None:
        try:
            return TABLE.handler(command).__name__.upper().replace("_", " ")
        except Refusal:
            return super().name(command)

    def has_secret_data(self, command: Command) -> bool:
        return command.ins == VendorIns.LOAD_PRI_KEY or super().has_secret_data(command)
