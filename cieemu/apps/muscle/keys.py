"""The commands that put keys on the card and take them off it."""

from attrs import evolve

from cieemu.apps.muscle import access, blobs, coding, heap, pairs
from cieemu.apps.muscle.access import Acl
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import SHORT, Algorithm, Fields, Option, Status, invalid
from cieemu.apps.muscle.memory import Dialect, Key
from cieemu.apps.muscle.session import MuscleContext
from cieemu.crypto import dsa, rsa
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

_TEXT_ALGORITHMS: dict[int, KeyType] = {
    Algorithm.RSA: KeyType.RSA_PRIVATE,
    Algorithm.RSA_CRT: KeyType.RSA_PRIVATE_CRT,
    Algorithm.DSA: KeyType.DSA_PRIVATE,
}
_APPLET_ALGORITHMS = {number - 1: kind for number, kind in _TEXT_ALGORITHMS.items()}
# Each dialect takes the other's numbers too, where they do not collide with its own.
_ALGORITHMS = {
    Dialect.TEXT: _APPLET_ALGORITHMS | _TEXT_ALGORITHMS,
    Dialect.APPLET: _TEXT_ALGORITHMS | _APPLET_ALGORITHMS,
}


def generate_key_pair(context: MuscleContext, command: Command) -> Response:
    """2.5.1."""
    private, public = command.p1, command.p2
    coding.require_p1(command, *access.KEYS)
    coding.require_p2(command, *access.KEYS)
    if private == public:
        raise Refusal(SW.INCORRECT_P1_P2, "the two keys of a pair need two numbers")
    _require_writable(context, private)
    _require_writable(context, public)
    fields = Fields(command.data)
    algorithm, bits = fields.number("the algorithm"), fields.number("the key's size", SHORT)
    private_acl, public_acl = Acl.take(fields), Acl.take(fields)
    if (kind := _ALGORITHMS[context.memory.dialect].get(algorithm)) is None:
        raise Refusal(Status.INCORRECT_ALG, f"there is no algorithm {algorithm:02X}")
    is_dsa = kind is KeyType.DSA_PRIVATE
    with refusing(Status.INVALID_PARAMETER):
        blobs.check_bits(kind, bits)
        _require_same_type(context, private, kind, bits)
        public_kind = KeyType.DSA_PUBLIC if is_dsa else KeyType.RSA_PUBLIC
        _require_same_type(context, public, public_kind, bits)
        pair = _generate(context, kind, bits, fields)
    _install(context, private, Key(pair.private, private_acl))
    _install(context, public, Key(pair.public, public_acl))
    return Response()


def import_key(context: MuscleContext, command: Command) -> Response:
    """2.5.2."""
    coding.require_p1(command, *access.KEYS)
    coding.require_p2(command, 0)
    _require_writable(context, command.p1)
    fields = Fields(command.data)
    acl = Acl.take(fields)
    fields.end()
    blob = Blob.take(heap.read_input(context))
    with refusing(Status.INVALID_PARAMETER):
        blob.check_new()
    _require_same_type(context, command.p1, blob.type, blob.bits)
    _install(context, command.p1, Key(blob, acl))
    heap.put(context, coding.INPUT_OBJECT, None)
    return Response()


def export_key(context: MuscleContext, command: Command) -> Response:
    """2.5.3."""
    key = find(context, command.p1)
    coding.require_p2(command, 0)
    context.session.require(key.acl.read, f"reading key {command.p1}")
    if command.data != bytes([coding.BLOB_ENC_PLAIN]):
        raise invalid("only the plain blob encoding, 00, is defined")
    heap.write_output(context, key.blob.encode())
    context.session.challenge = b""
    return Response()


def find(context: MuscleContext, number: int) -> Key:
    if (key := context.memory.keys.get(number)) is None:
        raise Refusal(Status.INCORRECT_P1, f"there is no key {number}")
    return key


def put(context: MuscleContext, number: int, key: Key) -> None:
    context.memory = evolve(context.memory, keys={**context.memory.keys, number: key})


def _generate(context: MuscleContext, kind: KeyType, bits: int, fields: Fields) -> pairs.Pair:
    option = fields.number("the generation option")
    exponent = fields.chunk("the public exponent") if option == Option.RSA_PUB_EXP else b""
    fields.end()
    if option == Option.DEFAULT:
        return pairs.generate(kind, bits, context.random)
    if option == Option.RSA_PUB_EXP and kind in blobs.RSA_TYPES:
        e = int.from_bytes(exponent)
        if not 1 < e.bit_length() < bits:
            raise invalid("a public exponent is above 1 and shorter than the modulus")
        return pairs.of_rsa(kind, rsa.generate_numbers(bits, context.random, e))
    if option == Option.DSA_SET_GPQ and kind in blobs.DSA_TYPES:
        group = heap.read_input(context)
        g, p, q = (int.from_bytes(group.chunk(name)) for name in "GPQ")
        if p.bit_length() != bits:
            raise invalid(f"P has {p.bit_length()} bits, not {bits}")
        return pairs.of_dsa(dsa.generate_in(p, q, g, context.random))
    raise invalid(f"this algorithm has no generation option {option:02X}")


def _require_writable(context: MuscleContext, number: int) -> None:
    if old := context.memory.keys.get(number):
        context.session.require(old.acl.write, f"overwriting key {number}")
    else:
        context.session.require_any(context.memory.creators.keys, "creating a key")


def _require_same_type(context: MuscleContext, number: int, kind: KeyType, bits: int) -> None:
    if (old := context.memory.keys.get(number)) and (old.blob.type, old.blob.bits) != (kind, bits):
        raise Refusal(
            Status.OPERATION_NOT_ALLOWED,
            f"key {number} keeps its type and size: {old.blob.type.title}, {old.blob.bits} bits",
        )


def _install(context: MuscleContext, number: int, key: Key) -> None:
    """Stores the key, and ends the operation and the login of the key that it replaces."""
    put(context, number, key)
    context.session.drop_cipher(number)
    context.session.logged_in &= ~access.key_identity(number)
