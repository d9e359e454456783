"""The commands by the names of table 18, for traces."""

from cieemu.apps.cie2.dispatch import identify
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import Refusal


class Naming(naming.Naming):
    def name(self, command: Command) -> str | None:
        try:
            return identify(command).name
        except Refusal:
            return super().name(command)
