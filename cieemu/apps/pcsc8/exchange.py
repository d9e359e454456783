"""Key exchange by RSA and by Diffie-Hellman (sections 2.1.3 and 7.2.3.9 to 7.2.3.11)."""

from cieemu.apps.pcsc8 import components, keys, signatures
from cieemu.apps.pcsc8.coding import Algorithm, Fields, algorithm_in_p1
from cieemu.apps.pcsc8.session import Pcsc8Context, Preparation
from cieemu.crypto import padding, randomness, rsa
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

_EXTRA_BITS = 64  # They hide the bias of reducing a random number.
_ALGORITHMS = (Algorithm.RSA_EXCHANGE, Algorithm.DIFFIE_HELLMAN)


def load_export_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.9."""
    algorithm = algorithm_in_p1(command, Algorithm.RSA_EXCHANGE)
    key = signatures.with_components(context.session.prepared.export_key, algorithm, command.data)
    context.session.preparing = Preparation(export_key=key)
    return Response()


def export_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.10."""
    data = Fields(command.data)
    algorithm, id = data.choice(*_ALGORITHMS), data.number()
    secret = data.chunk() if algorithm is Algorithm.RSA_EXCHANGE else b""
    data.end()
    if algorithm is Algorithm.DIFFIE_HELLMAN:
        return Response(_dh_public_value(context, id))
    loaded = context.session.prepared.export_key
    key = loaded[1] if loaded else keys.public(context, algorithm, id)
    with refusing():
        block = padding.pkcs1_type2(secret, len(components.rsa_modulus(key)), context.random)
    return Response(components.rsa_public(key, block))


def import_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.11. The card has no use for the key, so it gives it out."""
    data = Fields(command.data)
    algorithm, id, blob = data.choice(*_ALGORITHMS), data.number(), data.chunk()
    data.end()
    if algorithm is Algorithm.DIFFIE_HELLMAN:
        secret = _dh_shared_secret(context, id, blob)
    else:
        block = components.rsa_private(keys.private(context, algorithm, id), blob)
        with refusing():
            secret = padding.pkcs1_type2_content(block)
    return Response(bytes([len(secret)]) + secret)


def _dh_public_value(context: Pcsc8Context, id: int) -> bytes:
    n, g = _constants(context, id)
    x = 2 + randomness.integer(context.random, 8 * len(n) + _EXTRA_BITS) % (int.from_bytes(n) - 3)
    context.session.dh_constants, context.session.dh_private = id, x
    return rsa.power(g, rsa.to_bytes(x), n)


def _dh_shared_secret(context: Pcsc8Context, id: int, theirs: bytes) -> bytes:
    n, _ = _constants(context, id)
    if context.session.dh_constants != id:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, "EXPORT KEY with these constants must come first"
        )
    if not 1 < int.from_bytes(theirs) < int.from_bytes(n) - 1:
        raise Refusal(SW.INCORRECT_DATA, "the other party's value is not between 1 and n - 1")
    context.session.dh_constants = None
    return rsa.power(theirs, rsa.to_bytes(context.session.dh_private), n)


def _constants(context: Pcsc8Context, id: int) -> tuple[bytes, bytes]:
    return components.dh_constants(keys.private(context, Algorithm.DIFFIE_HELLMAN, id))
