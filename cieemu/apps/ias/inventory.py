"""The application's memory and session in words, for `cieemu show` and the shell."""

from cieemu.apps import Inventory, ObjectInfo, Standing, describe_files
from cieemu.apps.ias.memory import DF_CIE, Access, Memory
from cieemu.apps.ias.objects import CODES, READABLE, Sdo
from cieemu.apps.ias.session import IasContext, Step

_CHANNEL, _PIN = "secure channel", "secure channel + PIN"
_OBJECTS = {
    Sdo.PIN: ("pin", {"verify": _CHANNEL, "change": _PIN, "unblock": "secure channel + PUK"}),
    Sdo.PUK: ("pin", {"verify": _CHANNEL}),
    Sdo.CERT_CIE_KPRIV: ("rsa-private", {"use": _PIN}),
    Sdo.INT_KPRIV: ("rsa-private", {"use": "always"}),
    Sdo.SERVIZI_INT_KPRIV: ("rsa-private", {"use": "always"}),
    Sdo.EXT_CV_KPUB: ("rsa-public", {"use": "always"}),
    Sdo.K_DH: ("dh-parameters", {"use": "always"}),
}


def address(sdo: Sdo) -> str:
    return f"{DF_CIE}:{sdo:X}"


def standing(context: IasContext) -> Standing:
    rights = sorted(code.name for code in context.session.verified)
    if context.session.step is Step.DONE:
        rights.insert(0, _CHANNEL)
    return Standing(context.selection.df, context.selection.ef, tuple(rights))


def inventory(memory: Memory) -> Inventory:
    files = describe_files(
        memory.tree, lambda rule: {"read": _PIN if rule is Access.PIN else "always"}
    )
    return Inventory(files, tuple(_describe(memory, sdo) for sdo in Sdo))


def _describe(memory: Memory, sdo: Sdo) -> ObjectInfo:
    kind, access = _OBJECTS.get(sdo, ("environment", {}))
    if sdo not in CODES:
        read = "always" if sdo in READABLE else "never"
        return ObjectInfo(address(sdo), kind, {**access, "read": read})
    code = memory.code(CODES[sdo])
    access, value = {**access, "read": _CHANNEL}, code.value.decode("latin-1")
    return ObjectInfo(address(sdo), kind, access, code.counter.left, code.counter.limit, value)
