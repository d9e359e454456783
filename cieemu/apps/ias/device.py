"""Device authentication with privacy protection (section 6.10). Each handler is one step.

The terminal's certificate proves nothing, since the root's private key is public (section 6.5).
What the protocol gives is a channel whose far end is known to be this card.
"""

from collections.abc import Iterable

from cieemu.apps.ias import certificate
from cieemu.apps.ias.memory import DH_KEY, EF_SN_ICC, MODULUS_SIZE, Algorithm, Key
from cieemu.apps.ias.session import IasContext, Step, never
from cieemu.crypto import groups, iso9796, rsa
from cieemu.crypto.rfc5114 import MODP_2048_256
from cieemu.iso7816 import security, tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.secure_channel import SecureChannel, Suite, ssc_from
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal

GROUP = MODP_2048_256
"""A substitute: the group of real cards is not known, and clients read it from the card."""
PARAMETERS = {0x97: rsa.to_bytes(GROUP.g), 0x98: rsa.to_bytes(GROUP.p), 0x99: rsa.to_bytes(GROUP.q)}
_GPQ = tuple(PARAMETERS.values())
SERIAL_SIZE = RANDOM_SIZE = 8
PADDING_SIZE = MODULUS_SIZE - iso9796.OVERHEAD


def channel_from(secret: bytes) -> SecureChannel:
    return SecureChannel(Suite.TDES, secret, ssc=1, digest="sha256")


def token(
    own_dh: bytes, own_serial: bytes, challenge: bytes, other_dh: bytes, gpq: Iterable[bytes] = _GPQ
) -> bytes:
    """What each side signs after its padding. The keys are taken byte for byte as sent."""
    return b"".join((own_dh, own_serial, challenge, other_dh, *gpq))


def mse_set_kat(context: IasContext, command: Command) -> Response:
    """Section 6.10.2."""
    session = context.session
    session.expect(Step.MSE_SET_KAT, Step.GET_DATA_OF_THE_KEY)
    fields = tlv.fields(command.data, Crt.ALGORITHM, Crt.PUBLIC_KEY, Crt.EPHEMERAL_KEY)
    _require_key(fields, DH_KEY, Algorithm.DEVICE_AUTHENTICATION)
    theirs = fields[Crt.EPHEMERAL_KEY]
    security.check_public_key(GROUP, theirs)
    # Clients disagree on leading zeros, so the card, which chooses last, never has any.
    ours = secret = b""
    while len(ours) + len(secret) < 2 * MODULUS_SIZE:
        ours, secret = groups.key_pair(GROUP, GROUP.generator, theirs, context.random)
    session.terminal_dh, session.card_dh, session.secret = theirs, ours, secret
    session.step = Step.GET_DATA_OF_THE_KEY
    return Response()


def get_public_key(context: IasContext) -> Response:
    """Give the card's DH key. Every later answer is protected."""
    session = context.session
    session.expect(Step.GET_DATA_OF_THE_KEY)
    session.channel, session.step = channel_from(session.secret), Step.MSE_SET_DST
    return Response(tlv.encode(Crt.KEY_AGREEMENT, tlv.encode(Crt.EPHEMERAL_KEY, session.card_dh)))


def mse_set_dst(context: IasContext, command: Command) -> Response:
    """Section 6.10.3, step 1."""
    context.session.expect(Step.MSE_SET_DST)
    _require_key(tlv.fields(command.data, Crt.PUBLIC_KEY), Key.EXT_CV, Algorithm.CV_CERTIFICATE)
    context.session.step = Step.VERIFY_CERTIFICATE
    return Response()


def verify_certificate(context: IasContext, command: Command) -> Response:
    """Step 2."""
    session = context.session
    session.expect(Step.VERIFY_CERTIFICATE)
    body = certificate.verify(context.memory, command.data)
    session.terminal_holder, session.terminal_key = body.holder, (body.exponent, body.modulus)
    session.step = Step.MSE_SET_AT
    return Response()


def mse_set_at(context: IasContext, command: Command) -> Response:
    """Step 3."""
    name = tlv.fields(command.data, Crt.PUBLIC_KEY)[Crt.PUBLIC_KEY]
    if name == bytes([Key.EXT_CV]):
        raise never("external authentication with ExtCV.Kpub")
    context.session.expect(Step.MSE_SET_AT)
    if name != context.session.terminal_holder:
        raise Refusal(SW.REFERENCE_NOT_FOUND, "that is not the holder of the certificate")
    context.session.step = Step.GET_CHALLENGE
    return Response()


def get_challenge(context: IasContext, command: Command) -> Response:
    """Step 4. Outside the protocol it just gives random bytes."""
    session = context.session
    challenge = security.challenge(command, RANDOM_SIZE, context.random)
    if session.channel and session.step is not Step.DONE:
        session.expect(Step.GET_CHALLENGE, Step.EXTERNAL_AUTHENTICATE)
        session.challenge, session.step = challenge, Step.EXTERNAL_AUTHENTICATE
    return Response(challenge)


def external_authenticate(context: IasContext, command: Command) -> Response:
    """Step 6. A challenge serves one attempt."""
    session = context.session
    session.expect(Step.EXTERNAL_AUTHENTICATE)
    serial, signature = command.data[:SERIAL_SIZE], command.data[SERIAL_SIZE:]
    if not 0 < len(signature) <= MODULUS_SIZE:
        raise Refusal(SW.WRONG_LENGTH, "expected the terminal's serial number and its signature")
    session.step = Step.GET_CHALLENGE
    signed = token(session.terminal_dh, serial, session.challenge, session.card_dh)
    if not session.terminal_holder.endswith(serial):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the serial number is not that of the certificate")
    if certificate.recover(signature, session.terminal_key, signed) is None:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the terminal's signature is wrong")
    session.step = Step.INTERNAL_AUTHENTICATE
    return Response()


def internal_authenticate(context: IasContext, command: Command) -> Response:
    """Section 6.10.4."""
    session = context.session
    session.expect(Step.INTERNAL_AUTHENTICATE)
    if len(command.data) != RANDOM_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"the terminal's challenge has {RANDOM_SIZE} bytes")
    serial = context.memory.tree[EF_SN_ICC.path].data[-SERIAL_SIZE:]
    signed = token(session.card_dh, serial, command.data, session.terminal_dh)
    signature = context.memory.device_key.power(iso9796.block(context.random(PADDING_SIZE), signed))
    session.step, session.next_ssc = Step.DONE, ssc_from(session.challenge, command.data)
    return Response(serial + signature)


def _require_key(fields: dict[int, bytes], key: int, algorithm: Algorithm) -> None:
    if fields[Crt.PUBLIC_KEY] != bytes([key]):
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the key for this step is {key:02X}")
    if fields.get(Crt.ALGORITHM, bytes([algorithm])) != bytes([algorithm]):
        raise Refusal(SW.INCORRECT_DATA, f"the algorithm for this step is {algorithm:02X}")
