"""Challenges and responses (sections 3 and 7.2.2.4 to 7.2.2.7)."""

import hashlib

from cieemu.apps.pcsc8 import components, keys, signatures, tokens
from cieemu.apps.pcsc8.coding import (
    CHALLENGE_SIZE,
    TWO_WAY,
    Algorithm,
    Component,
    Fields,
    Hash,
    one_of,
)
from cieemu.apps.pcsc8.memory import Mode
from cieemu.apps.pcsc8.session import Card, Preparation
from cieemu.crypto import des
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

_SECRETS = (Algorithm.USER_SECRET, Algorithm.TWO_WAY_SECRET)


def get_challenge(card: Card, command: Command) -> Response:
    """Section 7.2.2.4. Sent in the clear, it also starts the counter of secure messaging."""
    size = command.le if command.le and command.le < MAX_SHORT_LE else CHALLENGE_SIZE
    if command.data or size < des.BLOCK_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"a challenge has at least {des.BLOCK_SIZE} bytes")
    challenge = card.random(size)
    card.session.preparing = Preparation(challenge)
    if card.memory.sm_counter and not card.session.secured.is_wrapped:
        card.session.counter = int.from_bytes(challenge[-des.BLOCK_SIZE :])
    return Response(challenge)


def internal_auth(card: Card, command: Command) -> Response:
    """Sections 3.4 and 7.2.2.5: raw RSA with the maker's key."""
    key = card.memory.icc_key
    with refusing():
        return Response(key.power(components.whole_block(command.data, key.modulus)))


def user_auth(card: Card, command: Command) -> Response:
    """Section 7.2.2.7. A resource's name after the challenge takes the place of the id in P2."""
    name, data = one_of(command.p1 & ~TWO_WAY, *Hash).name.lower(), Fields(command.data)
    theirs, ours = data.take(CHALLENGE_SIZE), card.session.prepared.challenge
    id = _named(card, data.rest) if data.rest else command.p2
    constant, password = components.user_secret(
        keys.private(card, Algorithm.USER_SECRET, id), Component.NAME
    )
    if theirs == ours:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the card does not answer its own challenge")
    if two_way := command.p1 & TWO_WAY:
        constant += tokens.challenge(card)
    card.session.preparing = Preparation(ours, (id, theirs) if two_way else None)
    return Response(hashlib.new(name, constant + theirs + password).digest())


def external_auth(card: Card, command: Command) -> Response:
    """Section 7.2.2.6. Only APP gives a right; the rest only vouch for a server."""
    algorithm = one_of(command.p1, Algorithm.APP, *_SECRETS, *signatures.SIGNERS)
    if algorithm is Algorithm.APP:
        return tokens.authenticate(card, Mode.APP, command.p2, command.data)
    check = _knows_secret if algorithm in _SECRETS else _has_signed
    if not check(card, algorithm, command.p2, command.data):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the response is wrong")
    return Response()


def _knows_secret(card: Card, algorithm: Algorithm, id: int, response: bytes) -> bool:
    ours, secret = tokens.challenge(card), keys.private(card, Algorithm.USER_SECRET, id)
    if algorithm is Algorithm.USER_SECRET:
        name, password = components.user_secret(secret, Component.NAME)
        return tokens.answers(response, name, ours, password)
    earlier = card.session.prepared.server_challenge
    if earlier is None or earlier[0] != id:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, "a two-way USER AUTH with this secret must come first"
        )
    name, password = components.user_secret(secret, Component.CLIENT_NAME)
    return tokens.answers(response, name, earlier[1], ours, password)


def _has_signed(card: Card, algorithm: Algorithm, id: int, signature: bytes) -> bool:
    ours, key = tokens.challenge(card), keys.public(card, algorithm, id)
    names = ("sha1",) if algorithm is Algorithm.DSA else ("sha1", "md5")
    blocks = (
        signatures.encoded(algorithm, key, name, hashlib.new(name, ours).digest()) for name in names
    )
    return any(signatures.is_signed(algorithm, key, block, signature) for block in blocks)


def _named(card: Card, resource: bytes) -> int:
    keys.require_cardholder(card)
    for reference, key in card.memory.keys.items():
        if key.private.get(Component.RESOURCE) == resource:
            return reference & 0xFF
    raise Refusal(SW.REFERENCE_NOT_FOUND, "no secret is for that resource")
