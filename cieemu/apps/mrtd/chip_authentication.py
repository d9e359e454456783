"""Chip Authentication version 1 (TR-03110 part 1, section 3.4). A refusal keeps the old keys."""

from cieemu.apps.mrtd.protocols import CA_TERMINAL_KEY, DYNAMIC_DATA, Protocol
from cieemu.apps.mrtd.session import MrtdContext, Ta
from cieemu.iso7816 import data_objects, security, tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.secure_channel import SecureChannel, Suite
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal


def mse_set_kat(context: MrtdContext, command: Command) -> Response:
    theirs = _parameter(context, command, Crt.EPHEMERAL_KEY)
    if context.memory.ca.cipher is not Suite.TDES:
        raise Refusal(SW.INCORRECT_DATA, "MSE:Set KAT is for 3DES, and DG14 names AES")
    _restart_channel(context, theirs)
    return Response()


def mse_set_at(context: MrtdContext, command: Command) -> Response:
    context.session.ca_is_chosen = False
    if _parameter(context, command, Crt.ALGORITHM) != context.memory.ca.oid(Protocol.CA):
        raise Refusal(SW.INCORRECT_DATA, "that is not the protocol of DG14")
    context.session.ca_is_chosen = True
    return Response()


def general_authenticate(context: MrtdContext, command: Command) -> Response:
    if not context.session.ca_is_chosen:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "Chip Authentication starts with MSE:Set AT")
    dynamic = data_objects.parameters(command.data, DYNAMIC_DATA)[DYNAMIC_DATA]
    _restart_channel(context, data_objects.parameters(dynamic, CA_TERMINAL_KEY)[CA_TERMINAL_KEY])
    return Response(tlv.encode(DYNAMIC_DATA))


def _parameter(context: MrtdContext, command: Command, tag: int) -> bytes:
    context.session.require_channel("Chip Authentication")
    fields = data_objects.parameters(command.data, tag, Crt.PRIVATE_KEY)
    if Crt.PRIVATE_KEY in fields:
        raise Refusal(SW.REFERENCE_NOT_FOUND, "the card has one key, and it has no id")
    return fields[tag]


def _restart_channel(context: MrtdContext, theirs: bytes) -> None:
    session, agreement = context.session, context.memory.ca
    group = agreement.group
    security.check_public_key(group, theirs)
    secret = group.coordinate(group.multiply(theirs, int.from_bytes(context.memory.ca_key)))
    session.channel = SecureChannel(agreement.cipher, secret)
    # Rights were granted to the holder of the earlier key.
    session.terminal_id, session.rights = agreement.compressed(theirs), 0
    session.ca_is_chosen, session.ta, session.challenge = False, Ta(), b""
