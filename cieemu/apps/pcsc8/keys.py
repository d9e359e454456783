"""The key storage (sections 5.3 and 7.2.3.1 to 7.2.3.4). P1 is the algorithm and P2 the id."""

from collections.abc import Collection

from attrs import evolve

from cieemu.apps.pcsc8 import access, components
from cieemu.apps.pcsc8.coding import (
    KEY_BITS,
    NAME_SIZE,
    PASS_SIZES,
    Algorithm,
    Component,
    Fields,
    one_of,
)
from cieemu.apps.pcsc8.components import CRT, DSA_GROUP, RSAS, Components
from cieemu.apps.pcsc8.memory import CRYPTOGRAPHIC_DF, KeySet, Mode, Operation
from cieemu.apps.pcsc8.session import Card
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
    C.PASS: PASS_SIZES,
    **dict.fromkeys((C.NAME, C.CLIENT_NAME), range(NAME_SIZE, NAME_SIZE + 1)),
}


def load_pub_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.1."""
    algorithm, key = one_of(command.p1, *PUBLIC), _to_change(card, command)
    public = loaded(key.public, command.data, PUBLIC[algorithm])
    return _extend(card, command, key, evolve(key, public=public))


def load_pri_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.1."""
    algorithm, key = one_of(command.p1, *PRIVATE), _to_change(card, command)
    private = loaded(key.private, command.data, PRIVATE[algorithm])
    return _extend(card, command, key, evolve(key, private=private))


def _extend(card: Card, command: Command, before: KeySet, after: KeySet) -> Response:
    """A key that works takes only the components that it implies: any other would overwrite it."""
    algorithm = Algorithm(command.p1)
    if _is_usable(algorithm, before) and not _is_usable(algorithm, after):
        raise Refusal(
            SW.COMMAND_NOT_ALLOWED, f"key {command.p1p2:04X} is complete, and that is no part of it"
        )
    card.memory = card.memory.with_key(command.p1p2, after)
    return Response()


def _is_usable(algorithm: Algorithm, key: KeySet) -> bool:
    try:
        components.check_private(algorithm, _joined(key))
    except Refusal:
        return False
    return True


def _joined(key: KeySet) -> Components:
    """Both halves of a DSA key may hold its group."""
    if any(key.private.get(tag, value) != value for tag, value in key.public.items()):
        raise Refusal(SW.INCORRECT_DATA, "the key is unusable: its halves are of different groups")
    return key.public | key.private


def loaded(before: Components, data: bytes, tags: Collection[Component]) -> dict[int, bytes]:
    """With the components in the data, one or several."""
    after, fields = dict(before), Fields(data)
    while True:
        tag, value = fields.choice(*tags), fields.chunk()
        if tag in after:
            raise Refusal(SW.COMMAND_NOT_ALLOWED, f"component {tag:02X} is loaded already")
        if not _has_its_size(tag, value):
            raise Refusal(SW.WRONG_LENGTH, f"component {tag:02X} is too short or too long")
        after[int(tag)] = value if tag in _SIZES else value.lstrip(b"\x00")
        if not fields.rest:
            return after


def _has_its_size(tag: Component, value: bytes) -> bool:
    if tag in _SIZES:
        return len(value) in _SIZES[tag]
    bits = int.from_bytes(value).bit_length()
    return bits in (KEY_BITS if tag in _MODULI else range(1, KEY_BITS.stop))


def generate_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.2. The data may start with the size in bits. A seed after it is ignored."""
    algorithm = one_of(command.p1, *RSAS, Algorithm.DSA)
    if _to_change(card, command) != KeySet():
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"key {command.p1p2:04X} exists already")
    bits = int.from_bytes(command.data[:2]) or max(KEY_BITS)
    if bits not in KEY_BITS[::64]:
        raise Refusal(SW.INCORRECT_DATA, "a key has from 512 to 1024 bits, in steps of 64")
    card.memory = card.memory.with_key(command.p1p2, generated(algorithm, bits, card.random))
    return Response()


def generated(algorithm: Algorithm, bits: int, random: Randomness) -> KeySet:
    if algorithm is Algorithm.DSA:
        key = dsa.generate(bits, random)
        public, private = (
            {C.DSA_P: key.p, C.DSA_Q: key.q, C.DSA_G: key.g, C.DSA_Y: key.y},
            {C.DSA_X: key.x},
        )
    else:
        pair = rsa.generate_numbers(bits, random)
        public = {C.E: pair.public_numbers.e, C.N: pair.public_numbers.n}
        private = dict(zip(CRT, (pair.p, pair.q, pair.dmp1, pair.dmq1, pair.iqmp), strict=True))
    return KeySet(
        *({int(tag): rsa.to_bytes(n) for tag, n in half.items()} for half in (public, private))
    )


def get_public_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.3. Diffie-Hellman constants stay in the card (section 5.3.9)."""
    algorithm, data = one_of(command.p1, *RSAS, Algorithm.DSA, Algorithm.ICC), Fields(command.data)
    tag = data.number()
    data.end()
    icc = card.memory.icc_key
    public: Components = {C.N: icc.modulus, C.E: rsa.to_bytes(icc.e)}
    if algorithm is not Algorithm.ICC:
        access.require(card, CRYPTOGRAPHIC_DF, Operation.READ)
        public = _stored(card, algorithm, command.p2).public
    if tag not in public:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the public key has no component {tag:02X}")
    return Response(public[tag])


def delete_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.4."""
    algorithm = one_of(command.p1, *{**PUBLIC, **PRIVATE})
    _to_change(card, command)
    _stored(card, algorithm, command.p2)
    keys = {
        reference: key for reference, key in card.memory.keys.items() if reference != command.p1p2
    }
    card.memory = evolve(card.memory, keys=keys)
    if algorithm is Algorithm.DIFFIE_HELLMAN and card.session.dh_constants == command.p2:
        card.session.dh_constants = None
    return Response()


def public(card: Card, algorithm: Algorithm, id: int) -> Components:
    return _stored(card, algorithm, id).public


def private(card: Card, algorithm: Algorithm, id: int) -> Components:
    """With the public half."""
    require_cardholder(card)
    return _joined(_stored(card, algorithm, id))


def require_cardholder(card: Card) -> None:
    """Section 7.2.3.6."""
    access.require_mode(card, Mode.CHV, CRYPTOGRAPHIC_DF, "using a private key")


def _stored(card: Card, algorithm: Algorithm, id: int) -> KeySet:
    if (key := card.memory.keys.get(algorithm << 8 | id)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no {algorithm.name} key {id:02X}")
    return key


def _to_change(card: Card, command: Command) -> KeySet:
    access.require(card, CRYPTOGRAPHIC_DF, Operation.UPDATE)
    return card.memory.keys.get(command.p1p2, KeySet())
