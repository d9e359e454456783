"""Hashing, signing and verifying (sections 7.2.3.5 to 7.2.3.8, and 7.2.3.12)."""

import hashlib

from cieemu.apps.pcsc8 import components, keys
from cieemu.apps.pcsc8.coding import KEY_BITS, Algorithm, Fields, Hash, algorithm_in_p1
from cieemu.apps.pcsc8.components import Components
from cieemu.apps.pcsc8.session import Loaded, Pcsc8Context, Preparation
from cieemu.crypto import dsa, padding
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

SIGNERS = (Algorithm.RSA_SIGN, Algorithm.DSA)
DSA_SIZE = 20
"""The size in bytes of the data that DSA signs, and of each of r and s."""


def hash_data(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.12."""
    data = Fields(command.data)
    name, state = data.choice(*Hash).name.lower(), context.session.prepared.hash
    if state and state.name != name:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"a hash with {state.name} is under way")
    state = state.copy() if state else hashlib.new(name)
    state.update(data.rest)
    context.session.preparing = Preparation(hash=state)
    return Response()


def load_data(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.5."""
    algorithm, size = algorithm_in_p1(command, *SIGNERS), len(command.data)
    if not (size == DSA_SIZE if algorithm is Algorithm.DSA else 8 * size in KEY_BITS):
        raise Refusal(
            SW.WRONG_LENGTH, f"DSA takes {DSA_SIZE} bytes, and RSA as many as the modulus"
        )
    context.session.preparing = Preparation(
        data=(algorithm, command.data), verify_key=context.session.prepared.verify_key
    )
    return Response()


def load_verify_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.7."""
    prepared = context.session.prepared
    key = with_components(prepared.verify_key, algorithm_in_p1(command, *SIGNERS), command.data)
    context.session.preparing = Preparation(data=prepared.data, verify_key=key)
    return Response()


def with_components(before: Loaded | None, algorithm: Algorithm, data: bytes) -> Loaded:
    so_far = before[1] if before and before[0] is algorithm else {}
    return algorithm, keys.add_components(so_far, data, keys.PUBLIC[algorithm])


def sign_data(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.6."""
    data = Fields(command.data)
    algorithm, id = data.choice(*SIGNERS), data.number()
    data.end()
    key, state = keys.private(context, algorithm, id), context.session.prepared.hash
    if state:
        block = encoded(algorithm, key, state.name, state.digest())
    else:
        block = _loaded_data(context, algorithm)
    if algorithm is Algorithm.RSA_SIGN:
        return Response(components.rsa_private(key, block))
    halves = dsa.sign(components.dsa_private(key), block, context.random)
    return Response(b"".join(half.to_bytes(DSA_SIZE) for half in halves))


def verify_signature(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.8. The data is the algorithm, a length of 1 or 0, a key's id, the signature."""
    data, loaded = Fields(command.data), context.session.prepared.verify_key
    algorithm, reference = data.choice(*SIGNERS), data.chunk()
    block = _loaded_data(context, algorithm)
    if loaded and loaded[0] is algorithm:
        key = loaded[1]
    elif len(reference) == 1:
        key = keys.public(context, algorithm, reference[0])
    else:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "no key is named, and none was just loaded")
    if not is_signed(algorithm, key, block, data.rest):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the signature is wrong")
    return Response()


def encoded(algorithm: Algorithm, key: Components, name: str, digest: bytes) -> bytes:
    if algorithm is Algorithm.RSA_SIGN:
        with refusing():
            size = len(components.rsa_modulus(key))
            return padding.pkcs1_type1(padding.digest_info(name, digest), size)
    if len(digest) != DSA_SIZE:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "DSA goes with SHA-1")
    return digest


def is_signed(algorithm: Algorithm, key: Components, block: bytes, signature: bytes) -> bool:
    if algorithm is Algorithm.RSA_SIGN:
        modulus = components.rsa_modulus(key)
        return (
            components.whole_block(signature, modulus) < modulus
            and components.rsa_public(key, signature) == block
        )
    if len(signature) != 2 * DSA_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"a DSA signature is r and s, of {DSA_SIZE} bytes each")
    r, s = int.from_bytes(signature[:DSA_SIZE]), int.from_bytes(signature[DSA_SIZE:])
    return dsa.verify(components.dsa_public(key), block, r, s)


def _loaded_data(context: Pcsc8Context, algorithm: Algorithm) -> bytes:
    if (data := context.session.prepared.data) is None or data[0] is not algorithm:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"LOAD DATA for {algorithm.name} must come right before"
        )
    return data[1]
