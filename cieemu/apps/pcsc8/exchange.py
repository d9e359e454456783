"""Key exchange by RSA and by Diffie-Hellman (sections 2.1.3 and 7.2.3.9 to 7.2.3.11)."""

from cieemu.apps.pcsc8 import components, keys, signatures
from cieemu.apps.pcsc8.coding import Algorithm, Fields, algorithm_in_p1
from cieemu.apps.pcsc8.session import Card, Preparation
from cieemu.crypto import padding, randomness, rsa
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

_EXTRA_BITS = 64  # They hide the bias of reducing a random number.
_ALGORITHMS = (Algorithm.RSA_EXCHANGE, Algorithm.DIFFIE_HELLMAN)


def load_export_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.9."""
    algorithm = algorithm_in_p1(command, Algorithm.RSA_EXCHANGE)
    key = signatures.more_of(card.session.prepared.export_key, algorithm, command.data)
    card.session.preparing = Preparation(export_key=key)
    return Response()


def export_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.10."""
    data = Fields(command.data)
    algorithm, id = data.choice(*_ALGORITHMS), data.number()
    secret = data.chunk() if algorithm is Algorithm.RSA_EXCHANGE else b""
    data.end()
    if algorithm is Algorithm.DIFFIE_HELLMAN:
        return Response(_offer(card, id))
    loaded = card.session.prepared.export_key
    key = loaded[1] if loaded else keys.public(card, algorithm, id)
    with refusing():
        block = padding.pkcs1_type2(secret, len(components.rsa_modulus(key)), card.random)
    return Response(components.rsa_public(key, block))


def import_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.11. The card has no use for the key, so it gives it out."""
    data = Fields(command.data)
    algorithm, id, blob = data.choice(*_ALGORITHMS), data.number(), data.chunk()
    data.end()
    if algorithm is Algorithm.DIFFIE_HELLMAN:
        secret = _agree(card, id, blob)
    else:
        block = components.rsa_private(keys.private(card, algorithm, id), blob)
        with refusing():
            secret = padding.pkcs1_type2_content(block)
    return Response(bytes([len(secret)]) + secret)


def _offer(card: Card, id: int) -> bytes:
    n, g = _constants(card, id)
    x = 2 + randomness.integer(card.random, 8 * len(n) + _EXTRA_BITS) % (int.from_bytes(n) - 3)
    card.session.dh_constants, card.session.dh_private = id, x
    return rsa.power(g, rsa.to_bytes(x), n)


def _agree(card: Card, id: int, theirs: bytes) -> bytes:
    n, _ = _constants(card, id)
    if card.session.dh_constants != id:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, "EXPORT KEY with these constants must come first"
        )
    if not 1 < int.from_bytes(theirs) < int.from_bytes(n) - 1:
        raise Refusal(SW.INCORRECT_DATA, "the other party's value is not between 1 and n - 1")
    card.session.dh_constants = None
    return rsa.power(theirs, rsa.to_bytes(card.session.dh_private), n)


def _constants(card: Card, id: int) -> tuple[bytes, bytes]:
    return components.dh_constants(keys.private(card, Algorithm.DIFFIE_HELLMAN, id))
