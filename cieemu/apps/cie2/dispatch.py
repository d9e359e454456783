"""Table 18: from class and instruction to handler.

Checks run in one order: CLA, INS, P1-P2 and length here; then, in the handler, the target,
secure messaging, the access condition and the data.
"""

from collections.abc import Callable, Container
from typing import NamedTuple

from cieemu.apps.cie2.access import WrongTry
from cieemu.apps.cie2.coding import (
    BACKTRACK,
    CLA_CHANGE_KEY_DATA,
    CLA_GIVE_RANDOM,
    INS_GIVE_RANDOM,
    Mse,
    PutData,
)
from cieemu.apps.cie2.commands import authentication, contents, files, keys, pins, put_data
from cieemu.apps.cie2.objects import Class, Component
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import BSO_IDS
from cieemu.apps.cie2.session import Card
from cieemu.iso7816.apdu import (
    CLA_CHAINING,
    CLA_CHANNEL,
    CLA_FURTHER_CHANNELS,
    CLA_PROPRIETARY,
    CLA_SECURE_MESSAGING,
    Command,
    Ins,
    Response,
)
from cieemu.iso7816.files import MAX_OFFSET, Answer
from cieemu.iso7816.records import MAX_RECORDS, Mode
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import SW, Refusal

Parameters = tuple[Container[int], Container[int]]
"""Values of P1, and the values of P2 that go with them."""


class Instruction(NamedTuple):
    handler: Callable[[Card, Request], bytes | None]
    classes: tuple[int, ...]
    ins: int
    takes_data: bool | None
    """None where that depends on P1-P2."""
    parameters: tuple[Parameters, ...]

    @property
    def name(self) -> str:
        return self.handler.__name__.upper().replace("_", " ")

    def check_length(self, data: bytes) -> None:
        if self.takes_data is not None and self.takes_data != bool(data):
            raise Refusal(SW.WRONG_LENGTH, f"{self.name} {'takes no' if data else 'needs'} data")


def _exactly(p1p2: int) -> tuple[Parameters, ...]:
    return (({p1p2 >> 8}, {p1p2 & 0xFF}),)


_PLAIN = (0x00, CLA_CHAINING)
_ANY = (*_PLAIN, *(cla | CLA_SECURE_MESSAGING for cla in _PLAIN))
_KEY_DATA = (CLA_CHANGE_KEY_DATA, CLA_CHANGE_KEY_DATA | CLA_SECURE_MESSAGING)

_PSO = Ins.PERFORM_SECURITY_OPERATION
_BYTE = range(0x100)
_ZERO = _exactly(0)
_OFFSET = ((range((MAX_OFFSET >> 8) + 1), _BYTE),)
_RECORD = range(MAX_RECORDS + 1)
_MODES = frozenset(Mode)
_BSO = frozenset(id | scope for id in BSO_IDS for scope in (0, BACKTRACK))
_UNBLOCKING = frozenset(p1 for p1 in _BYTE if p1 & pins.UNBLOCK_MODE in list(pins.Unblock))

INSTRUCTIONS = (
    Instruction(put_data.put_data_oci, _ANY, Ins.PUT_DATA, True, _exactly(PutData.OCI)),
    Instruction(put_data.put_data_fci, _ANY, Ins.PUT_DATA, True, _exactly(PutData.FCI)),
    Instruction(put_data.put_data_seci, _ANY, Ins.PUT_DATA, True, _exactly(PutData.SECI)),
    Instruction(files.create_file, _ANY, Ins.CREATE_FILE, True, _ZERO),
    Instruction(files.select_file, _PLAIN, Ins.SELECT, None,
                ((files.SELECT_MODES, {Answer.FCI, Answer.NOTHING}),)),
    Instruction(files.deactivate_file, _ANY, Ins.DEACTIVATE_FILE, False, _ZERO),
    Instruction(files.activate_file, _ANY, Ins.ACTIVATE_FILE, False, _ZERO),
    Instruction(contents.read_binary, _ANY, Ins.READ_BINARY, False, _OFFSET),
    Instruction(contents.update_binary, _ANY, Ins.UPDATE_BINARY, True, _OFFSET),
    Instruction(contents.append_record, _ANY, Ins.APPEND_RECORD, True, _ZERO),
    Instruction(contents.read_record, _ANY, Ins.READ_RECORD, False, ((_RECORD, _MODES),)),
    Instruction(contents.update_record, _ANY, Ins.UPDATE_RECORD, True,
                (({0}, _MODES), (_RECORD, {Mode.BY_NUMBER}))),
    Instruction(pins.verify, _ANY, Ins.VERIFY, True, (({0}, _BSO),)),
    Instruction(pins.change_reference_data, _ANY, Ins.CHANGE_REFERENCE_DATA, True,
                ((set(pins.Change), _BSO),)),
    Instruction(pins.reset_retry_counter, _ANY, Ins.RESET_RETRY_COUNTER, None,
                ((_UNBLOCKING, _BSO),)),
    Instruction(authentication.external_authenticate, _ANY, Ins.EXTERNAL_AUTHENTICATE, True,
                (({0}, _BSO | {0, BACKTRACK}),)),
    Instruction(authentication.get_challenge, _PLAIN, Ins.GET_CHALLENGE, False, _ZERO),
    Instruction(authentication.give_random, (CLA_GIVE_RANDOM,), INS_GIVE_RANDOM, True, _ZERO),
    Instruction(keys.change_key_data, _KEY_DATA, Ins.CHANGE_REFERENCE_DATA, True,
                ((set(Class) - {Class.SEO}, _BSO),)),
    Instruction(keys.mse_restore, _PLAIN, Ins.MANAGE_SECURITY_ENVIRONMENT, None,
                (({Mse.RESTORE}, put_data.SEO_IDS),)),
    Instruction(keys.mse_set, _PLAIN, Ins.MANAGE_SECURITY_ENVIRONMENT, True,
                (({Mse.SET}, set(Component)),)),
    Instruction(keys.generate_key_pair, _PLAIN, Ins.GENERATE_KEY_PAIR, True, _ZERO),
    Instruction(keys.pso_dec, _ANY, _PSO, True, _exactly(Pso.DECIPHER)),
    Instruction(keys.pso_enc, _ANY, _PSO, True, _exactly(Pso.ENCIPHER)),
    Instruction(keys.pso_cds, _ANY, _PSO, True, _exactly(Pso.COMPUTE_SIGNATURE)),
)  # fmt: skip

_BY_HEADER: dict[tuple[int, int], list[Instruction]] = {}
for _instruction in INSTRUCTIONS:
    for _cla in _instruction.classes:
        _BY_HEADER.setdefault((_cla, _instruction.ins), []).append(_instruction)
_CLASSES = {cla for cla, _ in _BY_HEADER}
_INSTRUCTION_BYTES = {ins for _, ins in _BY_HEADER}


def execute(card: Card, link: Command) -> Response:
    chain = card.session.chain
    chain.check_next(link)
    instruction = identify(link)
    command = chain.join(link)
    if command is None:
        return Response()
    request = Request(card, command, instruction.check_length)
    rights = card.session.rights
    try:
        return request.respond(instruction.handler(card, request))
    except WrongTry:
        raise
    except Refusal:
        # A command that did nothing has used up no right.
        card.session.rights = rights
        raise


def identify(command: Command) -> Instruction:
    candidates = _BY_HEADER.get((command.cla, command.ins))
    if candidates is None:
        raise _unknown(command.cla, command.ins)
    for instruction in candidates:
        for p1s, p2s in instruction.parameters:
            if command.p1 in p1s and command.p2 in p2s:
                return instruction
    names = " or ".join(instruction.name for instruction in candidates)
    raise Refusal(SW.INCORRECT_P1_P2, f"{command.p1p2:04X} is not a P1-P2 of {names}")


def _unknown(cla: int, ins: int) -> Refusal:
    further_channel = cla & (CLA_PROPRIETARY | CLA_FURTHER_CHANNELS) == CLA_FURTHER_CHANNELS
    if further_channel or (cla & CLA_CHANNEL and cla & ~CLA_CHANNEL in _CLASSES):
        return Refusal(SW.LOGICAL_CHANNEL_NOT_SUPPORTED, "the card has only logical channel 0")
    if cla not in _CLASSES:
        return Refusal(SW.CLA_NOT_SUPPORTED, f"the card has no class {cla:02X}")
    if ins in _INSTRUCTION_BYTES:
        return Refusal(SW.CLA_NOT_SUPPORTED, f"instruction {ins:02X} has no class {cla:02X}")
    return Refusal(SW.INS_NOT_SUPPORTED, f"the card has no instruction {ins:02X}")
