"""The steps of PACE, BAC and EAC, for traces."""

from enum import Enum

from cieemu.apps.mrtd.protocols import DYNAMIC_DATA, PaceTag
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.naming import Step
from cieemu.iso7816.security import Mse, Pso

_PACE, _BAC, _CA, _TA = "PACE", "BAC", "Chip Authentication", "Terminal Authentication"
_MSE = Ins.MANAGE_SECURITY_ENVIRONMENT
_ALWAYS: dict[tuple[int, int], Step] = {
    (_MSE, Mse.SET_AT_FOR_MUTUAL): Step(_PACE, "choice of password"),
    (_MSE, Mse.SET_KAT): Step(_CA, "key agreement"),
    (_MSE, Mse.SET_AT_FOR_INTERNAL): Step(_CA, "choice of key"),
    (_MSE, Mse.SET_DST_FOR_VERIFICATION): Step(_TA, "certificates"),
    (Ins.PERFORM_SECURITY_OPERATION, Pso.VERIFY_CERTIFICATE): Step(_TA, "certificates"),
    (_MSE, Mse.SET_AT_FOR_EXTERNAL): Step(_TA, "choice of key"),
}
_IN_A_CHANNEL: dict[int, Step] = {
    Ins.GENERAL_AUTHENTICATE: Step(_CA, "key agreement"),
    Ins.GET_CHALLENGE: Step(_TA, "challenge"),
    Ins.EXTERNAL_AUTHENTICATE: Step(_TA, "terminal's proof"),
}
_IN_PLAIN: dict[int, Step] = {
    Ins.GET_CHALLENGE: Step(_BAC, "challenge"),
    Ins.EXTERNAL_AUTHENTICATE: Step(_BAC, "mutual authentication"),
}
_PACE_STEPS: dict[int | None, str] = {
    None: "nonce",
    PaceTag.TERMINAL_MAPPING: "mapping",
    PaceTag.TERMINAL_KEY: "key agreement",
    PaceTag.TERMINAL_TOKEN: "tokens",
}


class Naming(naming.Naming):
    def step(self, command: Command, is_protected: bool) -> Step | None:
        if command.ins == Ins.GENERAL_AUTHENTICATE and not is_protected:
            dynamic = naming.fields_of(command).get(DYNAMIC_DATA)
            first_tag = dynamic[0] if dynamic else None
            name = None if dynamic is None else _PACE_STEPS.get(first_tag)
            return Step(_PACE, name or "unknown step")
        by_instruction = _IN_A_CHANNEL if is_protected else _IN_PLAIN
        return _ALWAYS.get((command.ins, command.p1p2)) or by_instruction.get(command.ins)

    def tags(self, command: Command, is_protected: bool) -> type[Enum] | None:
        is_pace = command.ins == Ins.GENERAL_AUTHENTICATE and not is_protected
        return PaceTag if is_pace else super().tags(command, is_protected)
