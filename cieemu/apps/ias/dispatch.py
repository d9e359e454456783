"""The table of commands, GET RESPONSE, and this application's rules for secure messaging."""

from cieemu.apps import Claim, Handler
from cieemu.apps.ias import codes, device, files, objects, signing
from cieemu.apps.ias.memory import DF_CIE, Memory
from cieemu.apps.ias.session import IasContext, Session, never, require_df_cie
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, INTERINDUSTRY_CLASSES, Command, Ins, Response
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.interindustry import Dispatcher
from cieemu.iso7816.security import Mse, Pso
from cieemu.iso7816.selection import Selection, names_df
from cieemu.iso7816.status import SW

_GET_RESPONSE_CLASSES = (0, CLA_SECURE_MESSAGING)
"""GET RESPONSE is never protected, though the official middleware's class may say so."""
_MODIFYING_COMMANDS = (
    Ins.ACTIVATE_FILE, Ins.CREATE_FILE, Ins.DEACTIVATE_FILE, Ins.DELETE_FILE, Ins.ERASE_BINARY,
    Ins.GENERATE_KEY_PAIR, Ins.GENERATE_KEY_PAIR_ODD, Ins.PUT_DATA, Ins.PUT_DATA_ODD,
    Ins.TERMINATE_CARD, Ins.TERMINATE_DF, Ins.TERMINATE_EF, Ins.UPDATE_BINARY,
    Ins.UPDATE_BINARY_ODD, Ins.WRITE_BINARY,
)  # fmt: skip


def _forbidden(doing: str) -> Handler[Memory, Session]:
    def refuse(context: IasContext, command: Command) -> Response:
        raise never(doing)

    return refuse


def _in_df_cie(handler: Handler[Memory, Session]) -> Handler[Memory, Session]:
    """Guard a handler that uses a code or a key."""

    def guarded(context: IasContext, command: Command) -> Response:
        require_df_cie(context)
        return handler(context, command)

    return guarded


_MSE, _PSO = Ins.MANAGE_SECURITY_ENVIRONMENT, Ins.PERFORM_SECURITY_OPERATION
TABLE: Table[Handler[Memory, Session]] = Table(
    INTERINDUSTRY_CLASSES,
    Row(files.select, Ins.SELECT),
    Row(files.COMMANDS.read_binary, Ins.READ_BINARY),
    Row(files.COMMANDS.read_binary, Ins.READ_BINARY_ODD),
    Row(objects.get_data, Ins.GET_DATA_ODD, objects.CURRENT_DF),
    Row(_in_df_cie(device.mse_set_kat), _MSE, Mse.SET_KAT),
    Row(_in_df_cie(device.mse_set_dst), _MSE, Mse.SET_DST_FOR_VERIFICATION),
    Row(_in_df_cie(device.verify_certificate), _PSO, Pso.VERIFY_PLAIN_CERTIFICATE),
    Row(_in_df_cie(device.mse_set_at), _MSE, Mse.SET_AT_FOR_EXTERNAL),
    Row(device.get_challenge, Ins.GET_CHALLENGE, p1p2=0),
    Row(_in_df_cie(device.external_authenticate), Ins.EXTERNAL_AUTHENTICATE, p1p2=0),
    Row(_in_df_cie(signing.mse_set_at), _MSE, Mse.SET_AT_FOR_INTERNAL),
    Row(_in_df_cie(signing.internal_authenticate), Ins.INTERNAL_AUTHENTICATE, p1p2=0),
    Row(_in_df_cie(codes.verify), Ins.VERIFY),
    Row(_in_df_cie(codes.change_reference_data), Ins.CHANGE_REFERENCE_DATA),
    Row(_in_df_cie(codes.reset_retry_counter), Ins.RESET_RETRY_COUNTER),
    Row(signing.other_mse, _MSE),
    Row(_forbidden("computing a digital signature"), _PSO, Pso.COMPUTE_SIGNATURE),
    Row(_forbidden("deciphering"), _PSO, Pso.DECIPHER),
    *(Row(_forbidden(ins.title), ins) for ins in _MODIFYING_COMMANDS),
)


def claim(memory: Memory, selection: Selection, command: Command) -> Claim:
    return Claim.NAMED if names_df(memory.tree, command) else Claim.THE_REST


def execute(context: IasContext, command: Command) -> Response:
    if command.ins == Ins.GET_RESPONSE and command.cla in _GET_RESPONSE_CLASSES:
        context.session.chain.check_next(command)
        return context.session.remainder.get_response(command)
    context.session.remainder.clear()
    response = _DISPATCHER.execute(context, command)
    session = context.session
    if session.channel and session.next_ssc is not None:
        session.channel.ssc, session.next_ssc = session.next_ssc, None
    return session.remainder.first_piece(response, command.le)


def end_channel(context: IasContext) -> None:
    """If a channel is open, forget its keys and every right."""
    if context.session.channel:
        context.session = Session()


def _end_rights_outside_df_cie(context: IasContext) -> None:
    if context.selection.df != DF_CIE:
        context.session.leave_df_cie()


_DISPATCHER = Dispatcher(
    table=TABLE,
    end_channel=end_channel,
    status_without_channel=SW.SECURITY_STATUS_NOT_SATISFIED,
    # On another outer status clients skip the body, and their counter falls behind.
    outer_status_is_ok=True,
    after_handler=_end_rights_outside_df_cie,
)
