"""A command's way in: secure messaging, chaining, and then the table."""

from cieemu.apps import Claim, Handler
from cieemu.apps.mrtd import bac, files, pace
from cieemu.apps.mrtd import chip_authentication as ca
from cieemu.apps.mrtd import terminal_authentication as ta
from cieemu.apps.mrtd.memory import DF_ICAO, EF_CARD_ACCESS, Memory
from cieemu.apps.mrtd.protocols import CHALLENGE_SIZE
from cieemu.apps.mrtd.session import Card, Session
from cieemu.iso7816 import chaining, security, selection
from cieemu.iso7816.apdu import (
    CLA_CHAINING,
    CLA_SECURE_MESSAGING,
    INTERINDUSTRY_CLASSES,
    MAX_SHORT_LE,
    Command,
    Ins,
    Plain,
    Response,
)
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.files import MF
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.security import Mse, Pso
from cieemu.iso7816.selection import Selection
from cieemu.iso7816.status import SW, Refusal

_MSE = Ins.MANAGE_SECURITY_ENVIRONMENT
_READS = (Ins.READ_BINARY, Ins.READ_BINARY_ODD)
_ACCESS_CONTROL = (Ins.GET_CHALLENGE, Ins.EXTERNAL_AUTHENTICATE, Ins.GENERAL_AUTHENTICATE)
_NEVER_CHAINED = (Ins.SELECT, Ins.GET_CHALLENGE, *_READS)
_PROTECTED_CLASSES = (CLA_SECURE_MESSAGING, CLA_SECURE_MESSAGING | CLA_CHAINING)


def get_challenge(card: Card, command: Command) -> Response:
    card.session.challenge = security.challenge(command, CHALLENGE_SIZE, card.random)
    return Response(card.session.challenge)


def _by_channel(
    plain: Handler[Memory, Session], protected: Handler[Memory, Session]
) -> Handler[Memory, Session]:
    """Two protocols share an instruction."""
    return lambda card, command: (protected if card.session.channel else plain)(card, command)


TABLE: Table[Handler[Memory, Session]] = Table(
    INTERINDUSTRY_CLASSES,
    Row(files.select, Ins.SELECT),
    Row(files.read_binary, Ins.READ_BINARY),
    Row(files.read_binary, Ins.READ_BINARY_ODD),
    Row(get_challenge, Ins.GET_CHALLENGE, 0),
    Row(
        _by_channel(bac.external_authenticate, ta.external_authenticate),
        Ins.EXTERNAL_AUTHENTICATE,
        0,
    ),
    Row(
        _by_channel(pace.general_authenticate, ca.general_authenticate), Ins.GENERAL_AUTHENTICATE, 0
    ),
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
    """In the MF: EF.CardAccess, PACE and BAC."""
    try:
        if command.ins == Ins.SELECT:
            return selection.target(memory.tree, MF, command) == EF_CARD_ACCESS.path
        if command.ins in _READS:
            return selection.file_to_read(memory.tree, current, command) == EF_CARD_ACCESS.path
    except Refusal:
        return False
    return command.ins in _ACCESS_CONTROL or (command.ins, command.p1p2) == (
        _MSE,
        Mse.SET_AT_FOR_MUTUAL,
    )


def execute(card: Card, command: Command) -> Response:
    pace.end_unless_step(card, command)
    if command.cla in _PROTECTED_CLASSES:
        return _protected(card, command)
    if card.session.channel:
        end_session(card)
    TABLE.check_class(command)
    return _plain(card, command)


def end_session(card: Card) -> None:
    """Forget the channel, its rights, and any protocol that is under way."""
    card.session = Session()


def _protected(card: Card, sealed: Command) -> Response:
    # Chip Authentication puts a new channel in the session. Its own answer still takes this one.
    if (channel := card.session.channel) is None:
        raise Refusal(SW.SM_OBJECT_INCORRECT, "no secure channel is open")
    try:
        command = _open(channel, sealed)
    except Refusal:
        end_session(card)
        raise
    if command.ins in _READS:
        room = channel.capacity(max(sealed.le or 0, MAX_SHORT_LE), command.ins)
        command = command._replace(le=min(command.le or MAX_SHORT_LE, room))
    response = card.transact(_plain, command)
    field = channel.seal_response(response, command.ins)
    return Response(field, response.status, response.reason, Plain(command, response))


def _open(channel: SecureChannel, sealed: Command) -> Command:
    command = channel.open_command(sealed)
    if not command.data and selection.needs_data(command):
        raise Refusal(SW.SM_OBJECT_MISSING, "the cryptogram (tag 87) is missing")
    return command


def _plain(card: Card, link: Command) -> Response:
    card.session.chain.check_next(link)
    handler = TABLE.handler(link)
    if link.ins in _NEVER_CHAINED and chaining.is_link(link):
        raise Refusal(SW.CLA_NOT_SUPPORTED, f"{Ins(link.ins).title} cannot be chained")
    # In PACE the chaining bit links the steps of the protocol, not pieces of data.
    is_pace = link.ins == Ins.GENERAL_AUTHENTICATE and not card.session.channel
    command = link if is_pace else card.session.chain.join(link)
    return Response() if command is None else handler(card, command)
