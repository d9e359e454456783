"""The table of commands, and this application's rules for secure messaging and chaining."""

from cieemu.apps import Claim, Handler
from cieemu.apps.mrtd import bac, files, pace
from cieemu.apps.mrtd import chip_authentication as ca
from cieemu.apps.mrtd import terminal_authentication as ta
from cieemu.apps.mrtd.memory import DF_ICAO, EF_CARD_ACCESS, Memory
from cieemu.apps.mrtd.protocols import CHALLENGE_SIZE
from cieemu.apps.mrtd.session import MrtdContext, Session
from cieemu.iso7816 import security, selection
from cieemu.iso7816.apdu import INTERINDUSTRY_CLASSES, MAX_SHORT_LE, Command, Ins, Response
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.files import MF
from cieemu.iso7816.interindustry import Dispatcher
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.security import Mse, Pso
from cieemu.iso7816.selection import Selection
from cieemu.iso7816.status import SW, Refusal

_MSE = Ins.MANAGE_SECURITY_ENVIRONMENT
_READS = (Ins.READ_BINARY, Ins.READ_BINARY_ODD)
_ACCESS_CONTROL = (Ins.GET_CHALLENGE, Ins.EXTERNAL_AUTHENTICATE, Ins.GENERAL_AUTHENTICATE)


def get_challenge(context: MrtdContext, command: Command) -> Response:
    context.session.challenge = security.challenge(command, CHALLENGE_SIZE, context.random)
    return Response(context.session.challenge)


def _external_authenticate(context: MrtdContext, command: Command) -> Response:
    handler = ta.external_authenticate if context.session.channel else bac.external_authenticate
    return handler(context, command)


def _general_authenticate(context: MrtdContext, command: Command) -> Response:
    handler = ca.general_authenticate if context.session.channel else pace.general_authenticate
    return handler(context, command)


TABLE: Table[Handler[Memory, Session]] = Table(
    INTERINDUSTRY_CLASSES,
    Row(files.COMMANDS.select, Ins.SELECT),
    Row(files.COMMANDS.read_binary, Ins.READ_BINARY),
    Row(files.COMMANDS.read_binary, Ins.READ_BINARY_ODD),
    Row(get_challenge, Ins.GET_CHALLENGE, p1p2=0),
    Row(_external_authenticate, Ins.EXTERNAL_AUTHENTICATE, p1p2=0),
    Row(_general_authenticate, Ins.GENERAL_AUTHENTICATE, p1p2=0),
    Row(pace.mse_set_at, _MSE, Mse.SET_AT_FOR_MUTUAL),
    Row(ca.mse_set_kat, _MSE, Mse.SET_KAT),
    Row(ca.mse_set_at, _MSE, Mse.SET_AT_FOR_INTERNAL),
    Row(ta.mse_set_dst, _MSE, Mse.SET_DST_FOR_VERIFICATION),
    Row(ta.verify_certificate, Ins.PERFORM_SECURITY_OPERATION, Pso.VERIFY_CERTIFICATE),
    Row(ta.mse_set_at, _MSE, Mse.SET_AT_FOR_EXTERNAL),
)


def claim(memory: Memory, current: Selection, command: Command) -> Claim:
    if selection.names_df(memory.tree, command):
        return Claim.NAMED
    is_own = current.df == DF_ICAO or (current.df == MF and _declares(memory, current, command))
    return Claim.OWN if is_own else Claim.NONE


def _declares(memory: Memory, current: Selection, command: Command) -> bool:
    """Whether a command sent to the MF is for EF.CardAccess, PACE or BAC."""
    try:
        if command.ins == Ins.SELECT:
            return selection.target(memory.tree, MF, command) == EF_CARD_ACCESS.path
        if command.ins in _READS:
            return selection.file_to_read(memory.tree, current, command) == EF_CARD_ACCESS.path
    except Refusal:
        return False
    starts_pace = command.ins == _MSE and command.p1p2 == Mse.SET_AT_FOR_MUTUAL
    return starts_pace or command.ins in _ACCESS_CONTROL


def execute(context: MrtdContext, command: Command) -> Response:
    pace.end_unless_step(context, command)
    return _DISPATCHER.execute(context, command)


def end_session(context: MrtdContext) -> None:
    """Forget the channel, its rights, and any protocol that is under way."""
    context.session = Session()


def _open(channel: SecureChannel, sealed: Command) -> Command:
    command = channel.open_command(sealed)
    if not command.data and selection.needs_data(command):
        raise Refusal(SW.SM_OBJECT_MISSING, "the cryptogram (tag 87) is missing")
    if command.ins in _READS:  # The protected answer must fit the outer Le.
        room = channel.capacity(max(sealed.le or 0, MAX_SHORT_LE), command.ins)
        return command._replace(le=min(command.le or MAX_SHORT_LE, room))
    return command


def _joins_links(context: MrtdContext, link: Command) -> bool:
    """In PACE the chaining bit links the steps of the protocol, not pieces of data."""
    return link.ins != Ins.GENERAL_AUTHENTICATE or context.session.channel is not None


_DISPATCHER = Dispatcher(
    table=TABLE,
    end_channel=end_session,
    status_without_channel=SW.SM_OBJECT_INCORRECT,
    answers_odd_ins_in_85=True,
    checks_class_before_chain=True,
    never_chained=(Ins.SELECT, Ins.GET_CHALLENGE, *_READS),
    open_command=_open,
    joins_links=_joins_links,
)
