"""The commands that put keys on the card and take them off it."""

from attrs import evolve

from cieemu.apps.muscle import access, blobs, coding, heap, pairs
from cieemu.apps.muscle.access import Acl
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import SHORT, Algorithm, Fields, Option, Status, invalid
from cieemu.apps.muscle.memory import Dialect, Key
from cieemu.apps.muscle.session import Card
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


def generate_key_pair(card: Card, command: Command) -> Response:
    """2.5.1."""
    private, public = command.p1, command.p2
    coding.require_p1(command, *access.KEYS)
    coding.require_p2(command, *access.KEYS)
    if private == public:
        raise Refusal(SW.INCORRECT_P1_P2, "the two keys of a pair need two numbers")
    _require_writable(card, private)
    _require_writable(card, public)
    fields = Fields(command.data)
    algorithm, bits = fields.number("the algorithm"), fields.number("the key's size", SHORT)
    private_acl, public_acl = Acl.take(fields), Acl.take(fields)
    if (kind := _ALGORITHMS[card.memory.dialect].get(algorithm)) is None:
        raise Refusal(Status.INCORRECT_ALG, f"there is no algorithm {algorithm:02X}")
    is_dsa = kind is KeyType.DSA_PRIVATE
    with refusing(Status.INVALID_PARAMETER):
        blobs.check_bits(kind, bits)
        _require_alike(card, private, kind, bits)
        _require_alike(card, public, KeyType.DSA_PUBLIC if is_dsa else KeyType.RSA_PUBLIC, bits)
        pair = _generate(card, kind, bits, fields)
    _install(card, private, Key(pair.private, private_acl))
    _install(card, public, Key(pair.public, public_acl))
    return Response()


def import_key(card: Card, command: Command) -> Response:
    """2.5.2."""
    coding.require_p1(command, *access.KEYS)
    coding.require_p2(command, 0)
    _require_writable(card, command.p1)
    fields = Fields(command.data)
    acl = Acl.take(fields)
    fields.end()
    blob = Blob.take(heap.read_input(card))
    with refusing(Status.INVALID_PARAMETER):
        blob.check_new()
    _require_alike(card, command.p1, blob.type, blob.bits)
    _install(card, command.p1, Key(blob, acl))
    heap.put(card, coding.INPUT_OBJECT, None)
    return Response()


def export_key(card: Card, command: Command) -> Response:
    """2.5.3."""
    key = find(card, command.p1)
    coding.require_p2(command, 0)
    card.session.require(key.acl.read, f"reading key {command.p1}")
    if command.data != bytes([coding.BLOB_ENC_PLAIN]):
        raise invalid("only the plain blob encoding, 00, is defined")
    heap.write_output(card, key.blob.encode())
    card.session.challenge = b""
    return Response()


def find(card: Card, number: int) -> Key:
    if (key := card.memory.keys.get(number)) is None:
        raise Refusal(Status.INCORRECT_P1, f"there is no key {number}")
    return key


def put(card: Card, number: int, key: Key) -> None:
    card.memory = evolve(card.memory, keys={**card.memory.keys, number: key})


def _generate(card: Card, kind: KeyType, bits: int, fields: Fields) -> pairs.Pair:
    option = fields.number("the generation option")
    exponent = fields.chunk("the public exponent") if option == Option.RSA_PUB_EXP else b""
    fields.end()
    if option == Option.DEFAULT:
        return pairs.generate(kind, bits, card.random)
    if option == Option.RSA_PUB_EXP and kind in blobs.RSA_TYPES:
        e = int.from_bytes(exponent)
        if not 1 < e.bit_length() < bits:
            raise invalid("a public exponent is above 1 and shorter than the modulus")
        return pairs.of_rsa(kind, rsa.generate_numbers(bits, card.random, e))
    if option == Option.DSA_SET_GPQ and kind in blobs.DSA_TYPES:
        group = heap.read_input(card)
        g, p, q = (int.from_bytes(group.chunk(name)) for name in "GPQ")
        if p.bit_length() != bits:
            raise invalid(f"P has {p.bit_length()} bits, not {bits}")
        return pairs.of_dsa(dsa.generate_in(p, q, g, card.random))
    raise invalid(f"this algorithm has no generation option {option:02X}")


def _require_writable(card: Card, number: int) -> None:
    if old := card.memory.keys.get(number):
        card.session.require(old.acl.write, f"overwriting key {number}")
    else:
        card.session.require_any(card.memory.creators.keys, "creating a key")


def _require_alike(card: Card, number: int, kind: KeyType, bits: int) -> None:
    if (old := card.memory.keys.get(number)) and (old.blob.type, old.blob.bits) != (kind, bits):
        raise Refusal(
            Status.OPERATION_NOT_ALLOWED,
            f"key {number} keeps its type and size: {old.blob.type.title}, {old.blob.bits} bits",
        )


def _install(card: Card, number: int, key: Key) -> None:
    """What the old key had begun or proved ends with it."""
    put(card, number, key)
    card.session.drop_cipher(number)
    card.session.logged_in &= ~access.key_identity(number)
