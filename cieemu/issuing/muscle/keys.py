"""The keys that a profile declares."""

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu import schema
from cieemu.apps.muscle import access, blobs, pairs
from cieemu.apps.muscle.access import ALWAYS, NEVER, Acl
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.memory import Key
from cieemu.crypto import rsa
from cieemu.issuing import credentials
from cieemu.issuing.muscle.settings import KeySettings, MuscleSettings
from cieemu.issuing.order import Order
from cieemu.schema import Mistake

_DEFAULT_BITS = 2048
_Halves = tuple[Blob, Blob | None]
"""A key, and its public half if it has one that is known."""


def declared(order: Order[MuscleSettings]) -> dict[int, Key]:
    keys: dict[int, Key] = {}
    numbers = {str(number): number for number in access.KEYS}
    for name, settings in order.settings.keys.items():
        with schema.at("keys", name):
            number = schema.choose(name, numbers, "key number")
            blob, public = _halves(order, settings)
            usual = ALWAYS if blob.type in blobs.PUBLIC_TYPES else NEVER
            read = usual if settings.read is None else settings.read
            keys[number] = Key(blob, Acl(read, settings.write, settings.use))
            if settings.public is None:
                continue
            if public is None:
                raise Mistake("only a generated or a file's private key has that half", "public")
            if settings.public in keys or str(settings.public) in order.settings.keys:
                raise Mistake(f"key {settings.public} is taken", "public")
            keys[settings.public] = Key(public, Acl(ALWAYS, settings.write, ALWAYS))
    return keys


def _halves(order: Order[MuscleSettings], settings: KeySettings) -> _Halves:
    if settings.file is None and settings.components is None:
        return _generated(order, settings)
    if settings.file is not None and settings.components is not None:
        raise Mistake("give either a file or components", "components")
    with schema.at("components" if settings.file is None else "file"):
        if settings.file is None:
            halves: _Halves = _from_components(settings.type, settings.components or ()), None
        else:
            halves = _from_file(settings.type, settings.file, order.settings.key_password)
        halves[0].check_new()
    if settings.bits not in (None, halves[0].bits):
        raise Mistake(f"the key that is given has {halves[0].bits} bits", "bits")
    return halves


def _generated(order: Order[MuscleSettings], settings: KeySettings) -> _Halves:
    kind = settings.type
    if kind in blobs.PUBLIC_TYPES:
        raise Mistake("a public key needs a file or components", "type")
    bits = blobs.DES_BITS.get(kind, _DEFAULT_BITS) if settings.bits is None else settings.bits
    with schema.at("bits"):
        blobs.check_bits(kind, bits)
    if kind in blobs.DES_BITS:
        return Blob(kind, bits, (order.random(bits // 8),)), None
    return pairs.generate(kind, bits, order.random)


def _from_components(kind: KeyType, components: tuple[bytes, ...]) -> Blob:
    named = dict(zip(blobs.COMPONENTS[kind], map(int.from_bytes, components), strict=False))
    modulus = named.get("modulus") or named.get("P", 0)
    if kind is KeyType.RSA_PRIVATE_CRT:
        modulus *= named.get("Q", 0)
    return Blob(kind, blobs.DES_BITS.get(kind, 8 * len(rsa.to_bytes(modulus))), components)


def _from_file(kind: KeyType, content: bytes, password: str | None) -> _Halves:
    if kind not in blobs.RSA_TYPES:
        raise ValueError("only RSA keys come from files; give this one's components")
    key = credentials.read_key(content, password)
    if kind is KeyType.RSA_PUBLIC:
        public = (key.public_key() if isinstance(key, RSAPrivateKey) else key).public_numbers()
        return Blob.of(kind, key.key_size, public.n, public.e), None
    if not isinstance(key, RSAPrivateKey):
        raise ValueError("expected a private key")
    return pairs.of_rsa(kind, key.private_numbers())
