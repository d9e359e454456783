"""A command's way in: GET RESPONSE, secure messaging, chaining, and then the table."""

from functools import partial

from cieemu.apps import Claim, Handler
from cieemu.apps.ias import codes, device, files, objects, signing
from cieemu.apps.ias.memory import DF_CIE, Memory
from cieemu.apps.ias.session import Card, Session, never, require_df_cie
from cieemu.iso7816.apdu import (
    CLA_CHAINING,
    CLA_SECURE_MESSAGING,
    INTERINDUSTRY_CLASSES,
    Command,
    Ins,
    Plain,
    Response,
)
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.security import Mse, Pso
from cieemu.iso7816.selection import Selection, names_df
from cieemu.iso7816.status import SW, Refusal

_CURRENT_DF = 0x3FFF
_PROTECTED_CLASSES = (CLA_SECURE_MESSAGING, CLA_SECURE_MESSAGING | CLA_CHAINING)
_GET_RESPONSE_CLASSES = (0, CLA_SECURE_MESSAGING)
"""It is never protected, though the official middleware's class may say so."""
_CHANGES = (
    Ins.ACTIVATE_FILE, Ins.CREATE_FILE, Ins.DEACTIVATE_FILE, Ins.DELETE_FILE, Ins.ERASE_BINARY,
    Ins.GENERATE_KEY_PAIR, Ins.GENERATE_KEY_PAIR_ODD, Ins.PUT_DATA, Ins.PUT_DATA_ODD,
    Ins.TERMINATE_CARD, Ins.TERMINATE_DF, Ins.TERMINATE_EF, Ins.UPDATE_BINARY,
    Ins.UPDATE_BINARY_ODD, Ins.WRITE_BINARY,
)  # fmt: skip


def _forbidden(doing: str) -> Handler[Memory, Session]:
    return partial(_refuse, doing)


def _refuse(doing: str, card: Card, command: Command) -> Response:
    raise never(doing)


_MSE, _PSO = Ins.MANAGE_SECURITY_ENVIRONMENT, Ins.PERFORM_SECURITY_OPERATION
TABLE: Table[Handler[Memory, Session]] = Table(
    INTERINDUSTRY_CLASSES,
    Row(files.select, Ins.SELECT),
    Row(files.read_binary, Ins.READ_BINARY),
    Row(files.read_binary, Ins.READ_BINARY_ODD),
    Row(objects.get_data, Ins.GET_DATA_ODD, _CURRENT_DF),
    Row(device.mse_set_kat, _MSE, Mse.SET_KAT),
    Row(device.mse_set_dst, _MSE, Mse.SET_DST_FOR_VERIFICATION),
    Row(device.verify_certificate, _PSO, Pso.VERIFY_PLAIN_CERTIFICATE),
    Row(device.mse_set_at, _MSE, Mse.SET_AT_FOR_EXTERNAL),
    Row(device.get_challenge, Ins.GET_CHALLENGE, 0),
    Row(device.external_authenticate, Ins.EXTERNAL_AUTHENTICATE, 0),
    Row(signing.mse_set_at, _MSE, Mse.SET_AT_FOR_INTERNAL),
    Row(signing.internal_authenticate, Ins.INTERNAL_AUTHENTICATE, 0),
    Row(codes.verify, Ins.VERIFY),
    Row(codes.change_reference_data, Ins.CHANGE_REFERENCE_DATA),
    Row(codes.reset_retry_counter, Ins.RESET_RETRY_COUNTER),
    Row(signing.other_mse, _MSE),
    Row(_forbidden("computing a digital signature"), _PSO, Pso.COMPUTE_SIGNATURE),
    Row(_forbidden("deciphering"), _PSO, Pso.DECIPHER),
    *(Row(_forbidden(ins.title), ins) for ins in _CHANGES),
)
_ONLY_IN_DF_CIE = {
    device.mse_set_kat,
    device.mse_set_dst,
    device.verify_certificate,
    device.mse_set_at,
    device.external_authenticate,
    signing.mse_set_at,
    signing.internal_authenticate,
    codes.verify,
    codes.change_reference_data,
    codes.reset_retry_counter,
}
"""The handlers that use a code or a key."""


def claim(memory: Memory, selection: Selection, command: Command) -> Claim:
    return Claim.NAMED if names_df(memory.tree, command) else Claim.THE_REST


def execute(card: Card, command: Command) -> Response:
    if command.ins == Ins.GET_RESPONSE and command.cla in _GET_RESPONSE_CLASSES:
        card.session.chain.check_next(command)
        return card.session.remainder.get_response(command)
    card.session.remainder.clear()
    if command.cla in _PROTECTED_CLASSES:
        response = _protected(card, command)
    else:
        end_channel(card)
        response = _plain(card, command)
    return card.session.remainder.first_piece(response, command.le)


def end_channel(card: Card) -> None:
    """Its keys and every right go with it."""
    if card.session.channel:
        card.session = Session()


def _protected(card: Card, sealed: Command) -> Response:
    session = card.session
    if (channel := session.channel) is None:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "no secure channel is open")
    try:
        command = channel.open_command(sealed)
    except Refusal:
        end_channel(card)
        raise
    response = card.transact(_plain, command)
    field = channel.seal_response(response)
    if session.next_ssc is not None:
        channel.ssc, session.next_ssc = session.next_ssc, None
    # On another outer status clients skip the body, and their counter falls behind.
    return Response(field, SW.OK, response.reason, Plain(command, response))


def _plain(card: Card, link: Command) -> Response:
    card.session.chain.check_next(link)
    TABLE.check_class(link)
    handler = TABLE.handler(link)
    if (command := card.session.chain.join(link)) is None:
        return Response()
    if handler in _ONLY_IN_DF_CIE:
        require_df_cie(card)
    response = handler(card, command)
    if card.selection.df != DF_CIE:
        card.session.leave_df_cie()
    return response
