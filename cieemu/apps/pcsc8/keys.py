"""The key storage (sections 5.3 and 7.2.3.1 to 7.2.3.4). P1 is the algorithm and P2 the id."""

from collections.abc import Collection

from attrs import evolve

from cieemu.apps.pcsc8 import access, coding, components
from cieemu.apps.pcsc8.coding import KEY_BITS, NAME_SIZE, Algorithm, Component, Fields, one_of
from cieemu.apps.pcsc8.components import CRT, DSA_GROUP, RSAS, Components
from cieemu.apps.pcsc8.memory import CRYPTOGRAPHIC_DF, KeySet, Mode, Operation
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.crypto import dsa, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal

C = Component
PUBLIC: dict[Algorithm, tuple[Component, ...]] = {
    **dict.fromkeys(RSAS, (C.E, C.N, C.H, C.J0)),
    Algorithm.DSA: (*DSA_GROUP, C.DSA_Y),
    Algorithm.DIFFIE_HELLMAN: (C.DH_N, C.DH_G),
}
PRIVATE: dict[Algorithm, tuple[Component, ...]] = {
    **dict.fromkeys(RSAS, (*CRT, C.D)),
    Algorithm.DSA: (*DSA_GROUP, C.DSA_X),
    Algorithm.USER_SECRET: (C.RESOURCE, C.NAME, C.PASS, C.CLIENT_NAME),
}
_MODULI = (C.N, C.DSA_P, C.DH_N)
_SIZES = {
    C.RESOURCE: range(1, 33),
    C.PASS: coding.PASS_SIZES,
    **dict.fromkeys((C.NAME, C.CLIENT_NAME), range(NAME_SIZE, NAME_SIZE + 1)),
}


def load_pub_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.1."""
    algorithm, key = one_of(command.p1, *PUBLIC), _key_for_update(context, command)
    public = add_components(key.public, command.data, PUBLIC[algorithm])
    return _extend(context, command, key, evolve(key, public=public))


def load_pri_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.1."""
    algorithm, key = one_of(command.p1, *PRIVATE), _key_for_update(context, command)
    private = add_components(key.private, command.data, PRIVATE[algorithm])
    return _extend(context, command, key, evolve(key, private=private))


def _extend(context: Pcsc8Context, command: Command, before: KeySet, after: KeySet) -> Response:
    """Stores the extended key. A key that is complete takes only components that agree with it."""
    algorithm = Algorithm(command.p1)
    if _is_usable(algorithm, before) and not _is_usable(algorithm, after):
        raise Refusal(
            SW.COMMAND_NOT_ALLOWED, f"key {command.p1p2:04X} is complete, and that is no part of it"
        )
    context.memory = context.memory.with_key(command.p1p2, after)
    return Response()


def _is_usable(algorithm: Algorithm, key: KeySet) -> bool:
    try:
        components.check_private(algorithm, _both_halves(key))
    except Refusal:
        return False
    return True


def _both_halves(key: KeySet) -> Components:
    """Both halves of a DSA key may hold its group."""
    if any(key.private.get(tag, value) != value for tag, value in key.public.items()):
        raise Refusal(SW.INCORRECT_DATA, "the key is unusable: its halves are of different groups")
    return key.public | key.private


def add_components(
    before: Components, data: bytes, tags: Collection[Component]
) -> dict[int, bytes]:
    """Returns `before` with the one or more components that the data holds."""
    after, fields = dict(before), Fields(data)
    while True:
        tag, value = fields.choice(*tags), fields.chunk()
        if tag in after:
            raise Refusal(SW.COMMAND_NOT_ALLOWED, f"component {tag:02X} is loaded already")
        if not _has_valid_size(tag, value):
            raise Refusal(SW.WRONG_LENGTH, f"component {tag:02X} is too short or too long")
        after[int(tag)] = value if tag in _SIZES else value.lstrip(b"\x00")
        if not fields.rest:
            return after


def _has_valid_size(tag: Component, value: bytes) -> bool:
    if tag in _SIZES:
        return len(value) in _SIZES[tag]
    bits = int.from_bytes(value).bit_length()
    return bits in (KEY_BITS if tag in _MODULI else range(1, KEY_BITS.stop))


def generate_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.2. The data may start with the size in bits. A seed after it is ignored."""
    algorithm = one_of(command.p1, *RSAS, Algorithm.DSA)
    if _key_for_update(context, command) != KeySet():
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"key {command.p1p2:04X} exists already")
    bits = int.from_bytes(command.data[:2]) or max(KEY_BITS)
    if bits not in KEY_BITS[::64]:
        raise Refusal(SW.INCORRECT_DATA, "a key has from 512 to 1024 bits, in steps of 64")
    key = generated(algorithm, bits, context.random)
    context.memory = context.memory.with_key(command.p1p2, key)
    return Response()


def generated(algorithm: Algorithm, bits: int, random: Randomness) -> KeySet:
    if algorithm is Algorithm.DSA:
        key = dsa.generate(bits, random)
        public = {C.DSA_P: key.p, C.DSA_Q: key.q, C.DSA_G: key.g, C.DSA_Y: key.y}
        private = {C.DSA_X: key.x}
    else:
        pair = rsa.generate_numbers(bits, random)
        public = {C.E: pair.public_numbers.e, C.N: pair.public_numbers.n}
        private = dict(zip(CRT, (pair.p, pair.q, pair.dmp1, pair.dmq1, pair.iqmp), strict=True))
    return KeySet(_encoded(public), _encoded(private))


def _encoded(numbers: dict[Component, int]) -> dict[int, bytes]:
    return {int(tag): rsa.to_bytes(number) for tag, number in numbers.items()}


def get_public_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.3. Diffie-Hellman constants stay in the card (section 5.3.9)."""
    algorithm, data = one_of(command.p1, *RSAS, Algorithm.DSA, Algorithm.ICC), Fields(command.data)
    tag = data.number()
    data.end()
    icc = context.memory.icc_key
    public: Components = {C.N: icc.modulus, C.E: rsa.to_bytes(icc.e)}
    if algorithm is not Algorithm.ICC:
        access.require(context, CRYPTOGRAPHIC_DF, Operation.READ)
        public = _stored(context, algorithm, command.p2).public
    if tag not in public:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the public key has no component {tag:02X}")
    return Response(public[tag])


def delete_key(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.3.4."""
    algorithm = one_of(command.p1, *{**PUBLIC, **PRIVATE})
    _key_for_update(context, command)
    _stored(context, algorithm, command.p2)
    keys = dict(context.memory.keys)
    del keys[command.p1p2]
    context.memory = evolve(context.memory, keys=keys)
    if algorithm is Algorithm.DIFFIE_HELLMAN and context.session.dh_constants == command.p2:
        context.session.dh_constants = None
    return Response()


def public(context: Pcsc8Context, algorithm: Algorithm, id: int) -> Components:
    return _stored(context, algorithm, id).public


def private(context: Pcsc8Context, algorithm: Algorithm, id: int) -> Components:
    """Returns the components of both halves of a key, if the cardholder is authenticated."""
    require_cardholder(context)
    return _both_halves(_stored(context, algorithm, id))


def require_cardholder(context: Pcsc8Context) -> None:
    """Section 7.2.3.6."""
    access.require_mode(context, Mode.CHV, CRYPTOGRAPHIC_DF, "using a private key")


def _stored(context: Pcsc8Context, algorithm: Algorithm, id: int) -> KeySet:
    if (key := context.memory.keys.get(algorithm << 8 | id)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no {algorithm.name} key {id:02X}")
    return key


def _key_for_update(context: Pcsc8Context, command: Command) -> KeySet:
    access.require(context, CRYPTOGRAPHIC_DF, Operation.UPDATE)
    return context.memory.keys.get(command.p1p2, KeySet())
