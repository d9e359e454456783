"""Gives traces the names that table 18 has for the commands."""

from cieemu.apps.cie2.dispatch import identify
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import Refusal


class Naming(naming.Naming):
    def name(self, command: Command) -> str | None:
        try:
            return identify(command).handler.__name__.upper().replace("_", " ")
        except Refusal:
            return super().name(command)
