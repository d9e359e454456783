"""Challenges and responses (sections 3 and 7.2.2.4 to 7.2.2.7)."""

import hashlib

from cieemu.apps.pcsc8 import components, keys, signatures, tokens
from cieemu.apps.pcsc8.coding import CHALLENGE_SIZE, Algorithm, Component, Fields, Hash, one_of
from cieemu.apps.pcsc8.memory import Mode
from cieemu.apps.pcsc8.session import Pcsc8Context, Preparation
from cieemu.crypto import des
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

_TWO_WAY = 0x20  # A flag in P1 of USER AUTH.
_SECRETS = (Algorithm.USER_SECRET, Algorithm.TWO_WAY_SECRET)


def get_challenge(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.4. Sent in the clear, it also starts the counter of secure messaging."""
    size = command.le if command.le and command.le < MAX_SHORT_LE else CHALLENGE_SIZE
    if command.data or size < des.BLOCK_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"a challenge has at least {des.BLOCK_SIZE} bytes")
    challenge = context.random(size)
    context.session.preparing = Preparation(challenge)
    if context.memory.sm_counter and not context.session.secured.is_wrapped:
        context.session.counter = int.from_bytes(challenge[-des.BLOCK_SIZE :])
    return Response(challenge)


def internal_auth(context: Pcsc8Context, command: Command) -> Response:
    """Sections 3.4 and 7.2.2.5: raw RSA with the maker's key."""
    key = context.memory.icc_key
    with refusing():
        return Response(key.power(components.whole_block(command.data, key.modulus)))


def user_auth(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.7. A resource's name after the challenge takes the place of the id in P2."""
    name, data = one_of(command.p1 & ~_TWO_WAY, *Hash).name.lower(), Fields(command.data)
    theirs, ours = data.take(CHALLENGE_SIZE), context.session.prepared.challenge
    id = _id_of_resource(context, data.rest) if data.rest else command.p2
    secret = keys.private(context, Algorithm.USER_SECRET, id)
    constant, password = components.user_secret(secret, Component.NAME)
    if theirs == ours:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the card does not answer its own challenge")
    if two_way := command.p1 & _TWO_WAY:
        constant += tokens.challenge(context)
    context.session.preparing = Preparation(ours, (id, theirs) if two_way else None)
    return Response(hashlib.new(name, constant + theirs + password).digest())


def external_auth(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.6. Only APP gives a right; the others just check a server's response."""
    algorithm = one_of(command.p1, Algorithm.APP, *_SECRETS, *signatures.SIGNERS)
    if algorithm is Algorithm.APP:
        return tokens.authenticate(context, Mode.APP, command.p2, command.data)
    check = _knows_secret if algorithm in _SECRETS else _has_signed
    if not check(context, algorithm, command.p2, command.data):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the response is wrong")
    return Response()


def _knows_secret(context: Pcsc8Context, algorithm: Algorithm, id: int, response: bytes) -> bool:
    ours, secret = tokens.challenge(context), keys.private(context, Algorithm.USER_SECRET, id)
    if algorithm is Algorithm.USER_SECRET:
        name, password = components.user_secret(secret, Component.NAME)
        return tokens.is_hash_of(response, name, ours, password)
    earlier = context.session.prepared.server_challenge
    if earlier is None or earlier[0] != id:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, "a two-way USER AUTH with this secret must come first"
        )
    name, password = components.user_secret(secret, Component.CLIENT_NAME)
    return tokens.is_hash_of(response, name, earlier[1], ours, password)


def _has_signed(context: Pcsc8Context, algorithm: Algorithm, id: int, signature: bytes) -> bool:
    ours, key = tokens.challenge(context), keys.public(context, algorithm, id)
    names = ("sha1",) if algorithm is Algorithm.DSA else ("sha1", "md5")
    blocks = (
        signatures.encoded(algorithm, key, name, hashlib.new(name, ours).digest()) for name in names
    )
    return any(signatures.is_signed(algorithm, key, block, signature) for block in blocks)


def _id_of_resource(context: Pcsc8Context, resource: bytes) -> int:
    keys.require_cardholder(context)
    for reference, key in context.memory.keys.items():
        if key.private.get(Component.RESOURCE) == resource:
            return reference & 0xFF
    raise Refusal(SW.REFERENCE_NOT_FOUND, "no secret is for that resource")
