"""The objects that commands address, and the steps of device authentication, for traces."""

from contextlib import suppress

from cieemu.apps.ias.device import RANDOM_SIZE
from cieemu.apps.ias.inventory import address
from cieemu.apps.ias.memory import DH_KEY, Key, Memory
from cieemu.apps.ias.objects import CODES, Sdo, Tag
from cieemu.iso7816 import naming, tlv
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.naming import Step
from cieemu.iso7816.security import Crt, Mse, Pso

_PROTOCOL = "Device authentication"
_AGREEMENT = Step(_PROTOCOL, "key agreement")
_CERTIFICATE = Step(_PROTOCOL, "terminal's certificate")
_TERMINAL = Step(_PROTOCOL, "terminal's proof")
_CARD = Step(_PROTOCOL, "card's proof")
_MSE = Ins.MANAGE_SECURITY_ENVIRONMENT
_STEPS: dict[tuple[int, int], Step] = {
    (_MSE, Mse.SET_KAT): _AGREEMENT,
    (_MSE, Mse.SET_DST_FOR_VERIFICATION): _CERTIFICATE,
    (Ins.PERFORM_SECURITY_OPERATION, Pso.VERIFY_PLAIN_CERTIFICATE): _CERTIFICATE,
    (_MSE, Mse.SET_AT_FOR_EXTERNAL): _TERMINAL,
    (Ins.EXTERNAL_AUTHENTICATE, 0): _TERMINAL,
}
_CODES: dict[int, Sdo] = {reference: sdo for sdo, reference in CODES.items()}
_KEYS = {
    bytes([Key.AUTHENTICATION]): Sdo.CERT_CIE_KPRIV,
    bytes([Key.DEVICE]): Sdo.INT_KPRIV,
    bytes([Key.SERVICES]): Sdo.SERVIZI_INT_KPRIV,
    bytes([Key.EXT_CV]): Sdo.EXT_CV_KPUB,
}


class Naming(naming.Naming):
    def addressed_object(self, command: Command, memory: Memory, df: FilePath) -> str | None:
        sdo = _sdo(command)
        return address(sdo) if sdo else None

    def step(self, command: Command, is_protected: bool) -> Step | None:
        if _header_list(command) == [Crt.KEY_AGREEMENT, Crt.EPHEMERAL_KEY]:
            return _AGREEMENT
        if is_protected and command.ins == Ins.GET_CHALLENGE:
            return _TERMINAL
        is_challenge = command.ins == Ins.INTERNAL_AUTHENTICATE and len(command.data) == RANDOM_SIZE
        if is_protected and (is_challenge or _sdo(command) is Sdo.INT_KPRIV):
            return _CARD
        return _STEPS.get((command.ins, command.p1p2))


def _sdo(command: Command) -> Sdo | None:
    if command.ins in naming.CODE_COMMANDS:
        return _CODES.get(command.p2)
    if command.ins == _MSE:
        fields = naming.fields_of(command)
        key = fields.get(Crt.PRIVATE_KEY) or fields.get(Crt.PUBLIC_KEY, b"")
        if command.p1p2 == Mse.SET_KAT:
            return Sdo.K_DH if key == bytes([DH_KEY]) else None
        return _KEYS.get(key)
    return next((Sdo(tag) for tag in _header_list(command) if tag in list(Sdo)), None)


def _header_list(command: Command) -> list[int]:
    if command.ins == Ins.GET_DATA_ODD:
        with suppress(tlv.TlvError):
            return tlv.header_list(naming.fields_of(command).get(Tag.HEADER_LIST, b""))
    return []
