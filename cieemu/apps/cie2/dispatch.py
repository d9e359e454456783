"""Table 18: from class and instruction to handler.

Checks run in one order: CLA, INS, P1-P2 and length here; then, in the handler, the target,
secure messaging, the access condition and the data.
"""

from collections.abc import Callable
from functools import cache

from cieemu.apps.cie2 import coding
from cieemu.apps.cie2.access import WrongTry
from cieemu.apps.cie2.coding import BACKTRACK, Mse, PutData
from cieemu.apps.cie2.commands import authentication, contents, files, keys, pins, put_data
from cieemu.apps.cie2.objects import Class, Component
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import BSO_IDS, SEO_IDS
from cieemu.apps.cie2.session import Cie2Context
from cieemu.apps.cie2.traits import Traits
from cieemu.iso7816 import apdu
from cieemu.iso7816.apdu import CLA_CHAINING, CLA_SECURE_MESSAGING, Command, Ins, Response
from cieemu.iso7816.dispatch import Data, Row, Table
from cieemu.iso7816.files import MAX_OFFSET, MAX_SFI
from cieemu.iso7816.records import MAX_RECORDS, Mode
from cieemu.iso7816.security import Pso
from cieemu.iso7816.selection import BY_SFI
from cieemu.iso7816.status import SW, Refusal

Cie2Handler = Callable[[Cie2Context, Request], bytes | None]

_PLAIN = (0x00, CLA_CHAINING)
_ISO = (*_PLAIN, *(cla | CLA_SECURE_MESSAGING for cla in _PLAIN))
_KEY_DATA = (coding.CLA_CHANGE_KEY_DATA, coding.CLA_CHANGE_KEY_DATA | CLA_SECURE_MESSAGING)
_CLASSES = frozenset({*_ISO, *_KEY_DATA, coding.CLA_GIVE_RANDOM})

_PSO, _MSE = Ins.PERFORM_SECURITY_OPERATION, Ins.MANAGE_SECURITY_ENVIRONMENT
_OFFSETS = frozenset(range((MAX_OFFSET >> 8) + 1))
_SHORT_IDS = frozenset(BY_SFI | sfi for sfi in range(MAX_SFI + 1))
_RECORDS = range(MAX_RECORDS + 1)
_BSOS = frozenset(id | scope for id in BSO_IDS for scope in (0, BACKTRACK))
_UNBLOCKING = frozenset(p1 for p1 in range(0x100) if p1 & pins.UNBLOCK_MODE in list(pins.Unblock))

_COMMON_ROWS: tuple[Row[Cie2Handler], ...] = (
    Row(put_data.put_data_oci, Ins.PUT_DATA, PutData.OCI, classes=_ISO, data=Data.REQUIRED),
    Row(put_data.put_data_fci, Ins.PUT_DATA, PutData.FCI, classes=_ISO, data=Data.REQUIRED),
    Row(put_data.put_data_seci, Ins.PUT_DATA, PutData.SECI, classes=_ISO, data=Data.REQUIRED),
    Row(files.create_file, Ins.CREATE_FILE, p1p2=0, classes=_ISO, data=Data.REQUIRED),
    Row(files.deactivate_file, Ins.DEACTIVATE_FILE, p1p2=0, classes=_ISO, data=Data.FORBIDDEN),
    Row(files.activate_file, Ins.ACTIVATE_FILE, p1p2=0, classes=_ISO, data=Data.FORBIDDEN),
    Row(contents.append_record, Ins.APPEND_RECORD, p1p2=0, classes=_ISO, data=Data.REQUIRED),
    Row(contents.read_record, Ins.READ_RECORD,
        p1=_RECORDS, p2=set(Mode), classes=_ISO, data=Data.FORBIDDEN),
    Row(contents.update_record, Ins.UPDATE_RECORD,
        p1={0}, p2=set(Mode) - {Mode.BY_NUMBER}, classes=_ISO, data=Data.REQUIRED),
    Row(contents.update_record, Ins.UPDATE_RECORD,
        p1=_RECORDS, p2={Mode.BY_NUMBER}, classes=_ISO, data=Data.REQUIRED),
    Row(pins.change_reference_data, Ins.CHANGE_REFERENCE_DATA,
        p1=set(pins.Change), p2=_BSOS, classes=_ISO, data=Data.REQUIRED),
    Row(pins.reset_retry_counter, Ins.RESET_RETRY_COUNTER,
        p1=_UNBLOCKING, p2=_BSOS, classes=_ISO, data=Data.OPTIONAL),
    Row(authentication.external_authenticate, Ins.EXTERNAL_AUTHENTICATE,
        p1={0}, p2=_BSOS | {0, BACKTRACK}, classes=_ISO, data=Data.REQUIRED),
    Row(authentication.get_challenge, Ins.GET_CHALLENGE,
        p1p2=0, classes=_PLAIN, data=Data.FORBIDDEN),
    Row(authentication.give_random, coding.INS_GIVE_RANDOM,
        p1p2=0, classes={coding.CLA_GIVE_RANDOM}, data=Data.REQUIRED),
    Row(keys.change_key_data, Ins.CHANGE_REFERENCE_DATA,
        p1=set(Class) - {Class.SEO}, p2=_BSOS, classes=_KEY_DATA, data=Data.REQUIRED),
    Row(keys.mse_restore, _MSE, p1={Mse.RESTORE}, p2=SEO_IDS, classes=_PLAIN, data=Data.OPTIONAL),
    Row(keys.mse_set, _MSE, p1={Mse.SET}, p2=set(Component), classes=_PLAIN, data=Data.REQUIRED),
    Row(keys.generate_key_pair, Ins.GENERATE_KEY_PAIR, p1p2=0, classes=_PLAIN, data=Data.REQUIRED),
    Row(keys.pso_dec, _PSO, Pso.DECIPHER, classes=_ISO, data=Data.REQUIRED),
    Row(keys.pso_enc, _PSO, Pso.ENCIPHER, classes=_ISO, data=Data.REQUIRED),
    Row(keys.pso_cds, _PSO, Pso.COMPUTE_SIGNATURE, classes=_ISO, data=Data.REQUIRED),
)  # fmt: skip

_INTERNAL_AUTHENTICATE: Row[Cie2Handler] = Row(
    authentication.internal_authenticate, Ins.INTERNAL_AUTHENTICATE,
    p1={0}, p2=_BSOS, classes=_ISO, data=Data.REQUIRED,
)  # fmt: skip


@cache
def _table(traits: Traits, *, has_short_ids: bool, has_internal_key: bool) -> Table[Cie2Handler]:
    """The common rows, and those that differ between chips."""
    places = _OFFSETS | _SHORT_IDS if has_short_ids else _OFFSETS
    pin = Data.OPTIONAL if traits.verify_query else Data.REQUIRED
    rows: list[Row[Cie2Handler]] = [
        Row(files.select_file, Ins.SELECT,
            p1=set(traits.select_p1), p2=set(traits.select_p2), classes=_PLAIN, data=Data.OPTIONAL),
        Row(contents.read_binary, Ins.READ_BINARY, p1=places, classes=_ISO, data=Data.FORBIDDEN),
        Row(contents.update_binary, Ins.UPDATE_BINARY, p1=places, classes=_ISO, data=Data.REQUIRED),
        Row(pins.verify, Ins.VERIFY, p1={0}, p2=_BSOS, classes=_ISO, data=pin),
    ]  # fmt: skip
    netlink = [_INTERNAL_AUTHENTICATE] if has_internal_key else []
    return Table(_CLASSES, *_COMMON_ROWS, *rows, *netlink)


TABLE = _table(Traits(), has_short_ids=False, has_internal_key=False)
"""The commands of a chip that follows the specification."""


def execute(context: Cie2Context, link: Command) -> Response:
    chain = context.session.chain
    chain.check_next(link)
    table = context.session.table
    row = identify(link, table) if table else _identify_after_reset(context, link)
    command = chain.join(link)
    if command is None:
        return Response()
    request = Request(context, command, row)
    rights = context.session.rights
    try:
        return request.respond(row.handler(context, request))
    except WrongTry:
        raise
    except Refusal:
        # A refused command spends no use of a right, unless it was a wrong try.
        context.session.rights = rights
        raise


def _identify_after_reset(context: Cie2Context, command: Command) -> Row[Cie2Handler]:
    """For speed, the session keeps the chip's table as soon as there is an application."""
    memory = context.memory
    table = _table(
        memory.traits, has_short_ids=memory.has_short_ids, has_internal_key=memory.has_internal_key
    )
    row = identify(command, table)
    if not files.awaits_aid(context):
        context.session.table = table
    elif command.ins != Ins.SELECT:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "no application has been selected")
    return row


def identify(command: Command, table: Table[Cie2Handler] = TABLE) -> Row[Cie2Handler]:
    if command.cla not in _CLASSES:
        if _names_another_channel(command.cla):
            raise Refusal(SW.LOGICAL_CHANNEL_NOT_SUPPORTED, "the card has only logical channel 0")
        table.check_class(command)
    return table.row(command)


def _names_another_channel(cla: int) -> bool:
    kind = cla & (apdu.CLA_PROPRIETARY | apdu.CLA_FURTHER_CHANNELS)
    return kind == apdu.CLA_FURTHER_CHANNELS or cla & ~apdu.CLA_CHANNEL in _CLASSES
