"""Gives traces the names that table 18 has for the commands, and the objects that they address."""

from cieemu.apps.cie2.coding import BACKTRACK, CLA_CHANGE_KEY_DATA, Mse
from cieemu.apps.cie2.dispatch import identify
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import Address, Class, Component
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import Refusal

_BY_P2 = (*naming.CODE_COMMANDS, Ins.EXTERNAL_AUTHENTICATE, Ins.INTERNAL_AUTHENTICATE)


class Naming(naming.Naming):
    def name(self, command: Command) -> str | None:
        try:
            return identify(command).handler.__name__.upper().replace("_", " ")
        except Refusal:
            return super().name(command)

    def addressed_object(self, command: Command, memory: Memory, df: FilePath) -> str | None:
        start = _start_of_search(command, memory, df)
        address = memory.backtrack(start) if start else None
        return str(address) if address else None


def _start_of_search(command: Command, memory: Memory, df: FilePath) -> Address | None:
    cla, ins, p1, p2, *_ = command
    if ins in _BY_P2:
        changes_key = cla & CLA_CHANGE_KEY_DATA == CLA_CHANGE_KEY_DATA
        start = df if p2 & BACKTRACK else memory.root_of(df)
        return Address(start, p1 if changes_key else Class.TEST, p2 & ~BACKTRACK)
    if ins != Ins.MANAGE_SECURITY_ENVIRONMENT:
        return None
    if p1 == Mse.RESTORE:
        return Address(df, Class.SEO, p2)
    fields = naming.fields_of(command)
    key = fields.get(Crt.PUBLIC_KEY) or fields.get(Crt.PRIVATE_KEY, b"")
    if p1 == Mse.SET and p2 in list(Component) and len(key) == 1:
        return Address(df, Component(p2).object_class, key[0])
    return None
