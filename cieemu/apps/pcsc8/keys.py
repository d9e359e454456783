"""The key storage (sections 5.3 and 7.2.3.1 to 7.2.3.4). P1 is the algorithm and P2 the id."""

from collections.abc import Collection, Mapping

from attrs import evolve

from cieemu.apps.pcsc8 import access
from cieemu.apps.pcsc8.coding import (
    KEY_BITS,
    NAME_SIZE,
    PASS_SIZES,
    Algorithm,
    Component,
    Fields,
    one_of,
)
from cieemu.apps.pcsc8.memory import CRYPTOGRAPHIC_DF, KeySet, Mode, Operation
from cieemu.apps.pcsc8.session import Card
from cieemu.crypto import dsa, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal, refusing

C = Component
Components = Mapping[int, bytes]
RSAS = (Algorithm.RSA_SIGN, Algorithm.RSA_EXCHANGE)
_CRT, _DSA_GROUP = (C.P, C.Q, C.DP, C.DQ, C.COEFFICIENT), (C.DSA_P, C.DSA_Q, C.DSA_G)
PUBLIC: dict[Algorithm, tuple[Component, ...]] = {
    **dict.fromkeys(RSAS, (C.E, C.N, C.H, C.J0)),
    Algorithm.DSA: (*_DSA_GROUP, C.DSA_Y),
    Algorithm.DIFFIE_HELLMAN: (C.DH_N, C.DH_G),
}
PRIVATE: dict[Algorithm, tuple[Component, ...]] = {
    **dict.fromkeys(RSAS, (*_CRT, C.D)),
    Algorithm.DSA: (*_DSA_GROUP, C.DSA_X),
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
    tags, key = PUBLIC[one_of(command.p1, *PUBLIC)], _to_change(card, command)
    card.memory = card.memory.with_key(
        command.p1p2, evolve(key, public=loaded(key.public, command.data, tags))
    )
    return Response()


def load_pri_key(card: Card, command: Command) -> Response:
    """Section 7.2.3.1."""
    tags, key = PRIVATE[one_of(command.p1, *PRIVATE)], _to_change(card, command)
    card.memory = card.memory.with_key(
        command.p1p2, evolve(key, private=loaded(key.private, command.data, tags))
    )
    return Response()


def loaded(before: Components, data: bytes, tags: Collection[Component]) -> dict[int, bytes]:
    """With the components in the data, one or several."""
    components, fields = dict(before), Fields(data)
    while True:
        tag, value = fields.choice(*tags), fields.chunk()
        if tag in components:
            raise Refusal(SW.COMMAND_NOT_ALLOWED, f"component {tag:02X} is loaded already")
        bits = int.from_bytes(value).bit_length()
        allowed = KEY_BITS if tag in _MODULI else range(1, KEY_BITS.stop)
        if len(value) not in _SIZES[tag] if tag in _SIZES else bits not in allowed:
            raise Refusal(SW.WRONG_LENGTH, f"component {tag:02X} is too short or too long")
        components[int(tag)] = value if tag in _SIZES else value.lstrip(b"\x00")
        if not fields.rest:
            return components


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
        private = dict(zip(_CRT, (pair.p, pair.q, pair.dmp1, pair.dmq1, pair.iqmp), strict=True))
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
    return Response()


def public(card: Card, algorithm: Algorithm, id: int) -> Components:
    return _stored(card, algorithm, id).public


def private(card: Card, algorithm: Algorithm, id: int) -> Components:
    """With the public half. Using it needs the cardholder (section 7.2.3.6)."""
    access.require_mode(card, Mode.CHV, CRYPTOGRAPHIC_DF, "using a private key")
    key = _stored(card, algorithm, id)
    return key.public | key.private


def parts(key: Components, *tags: Component) -> list[bytes]:
    if missing := [f"{tag:02X}" for tag in tags if tag not in key]:
        raise Refusal(
            SW.REFERENCE_NOT_FOUND, f"the key is incomplete: it lacks {' '.join(missing)}"
        )
    return [key[tag] for tag in tags]


def rsa_public(key: Components, block: bytes) -> bytes:
    exponent, modulus = parts(key, C.E, C.N)
    with refusing():
        return rsa.power(whole_block(block, modulus), exponent, modulus)


def rsa_modulus(key: Components) -> bytes:
    if C.N in key or C.P not in key:
        return parts(key, C.N)[0]
    p, q = map(int.from_bytes, parts(key, C.P, C.Q))
    return rsa.to_bytes(p * q)


def rsa_private(key: Components, block: bytes) -> bytes:
    modulus = rsa_modulus(key)
    whole_block(block, modulus)
    with refusing():
        if C.D in key:
            return rsa.private_power(block, key[C.D], modulus)
        return rsa.from_crt(*parts(key, *_CRT)).power(block)


def dsa_key(key: Components, half: Component) -> dsa.Key:
    p, q, g, value = map(int.from_bytes, parts(key, *_DSA_GROUP, half))
    if half is C.DSA_Y:
        return dsa.Key(p, q, g, value, 0)
    return dsa.Key(
        p, q, g, int.from_bytes(key[C.DSA_Y]) if C.DSA_Y in key else pow(g, value, p), value
    )


def whole_block(block: bytes, modulus: bytes) -> bytes:
    if len(block) != len(modulus):
        raise Refusal(SW.WRONG_LENGTH, f"the key takes {len(modulus)} bytes, not {len(block)}")
    return block


def _stored(card: Card, algorithm: Algorithm, id: int) -> KeySet:
    if (key := card.memory.keys.get(algorithm << 8 | id)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no {algorithm.name} key {id:02X}")
    return key


def _to_change(card: Card, command: Command) -> KeySet:
    access.require(card, CRYPTOGRAPHIC_DF, Operation.UPDATE)
    return card.memory.keys.get(command.p1p2, KeySet())
