"""The application's memory and session in words, for `cieemu show` and the shell."""

from cieemu.apps import Inventory, ObjectInfo, Standing, describe_files
from cieemu.apps.mrtd.memory import DF_ICAO, Access, Memory
from cieemu.apps.mrtd.protocols import Agreement
from cieemu.apps.mrtd.session import MrtdContext

_RULES = {
    Access.ALWAYS: "always",
    Access.BAC_OR_PACE: "BAC or PACE",
    Access.TERMINAL_AUTHENTICATION: "Terminal Authentication",
}


def standing(context: MrtdContext) -> Standing:
    session = context.session
    held = {
        _RULES[Access.BAC_OR_PACE]: session.channel,
        "Chip Authentication": session.terminal_id,
        f"Terminal Authentication, with rights {session.rights:02X}": session.ta_is_done,
    }
    rights = tuple(right for right, is_held in held.items() if is_held)
    return Standing(context.selection.df, context.selection.ef, rights)


def inventory(memory: Memory) -> Inventory:
    objects = [
        _object("PACE", _describe(memory.pace), Access.ALWAYS),
        _object("CA", _describe(memory.ca), Access.BAC_OR_PACE),
    ]
    for point in memory.trust_points:
        kind = f"trust point until {point.expires}"
        objects.append(_object(point.name.decode("latin-1"), kind, Access.BAC_OR_PACE))
    objects.append(ObjectInfo(f"{DF_ICAO}:date", f"the card's date, {memory.today}", access={}))
    files = describe_files(memory.tree, lambda rule: {"read": _RULES[rule]})
    return Inventory(files, tuple(objects))


def _object(name: str, kind: str, use: Access) -> ObjectInfo:
    return ObjectInfo(f"{DF_ICAO}:{name}", kind, {"use": _RULES[use]})


def _describe(agreement: Agreement) -> str:
    family = "DH" if agreement.is_modular else "ECDH"
    return f"{family} set {agreement.parameters}, {agreement.cipher.name}"
