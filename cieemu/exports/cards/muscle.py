"""The keys of a MUSCLE card, and its objects, which are exported as its files."""

from functools import partial

from cieemu.apps.muscle.blobs import DES_BITS, Blob, KeyType
from cieemu.apps.muscle.memory import Memory
from cieemu.exports import key_info
from cieemu.registry.declaration import PublicKeys


def files(memory: Memory) -> dict[str, bytes]:
    return {identifier.hex().upper(): each.content for identifier, each in memory.objects.items()}


def public_keys(memory: Memory) -> PublicKeys:
    return {
        f"key{number}": partial(_encode, key.blob)
        for number, key in memory.keys.items()
        if key.blob.type not in DES_BITS
    }


def _encode(blob: Blob) -> bytes:
    if blob.type is KeyType.RSA_PUBLIC:
        return key_info.of_rsa(*blob.numbers)
    if blob.type is KeyType.RSA_PRIVATE:
        return key_info.of_rsa_private_exponent(*blob.numbers)
    if blob.type is KeyType.RSA_PRIVATE_CRT:
        return key_info.of_rsa_factors(blob.factored)
    g, p, q, value = blob.numbers
    y = value if blob.type is KeyType.DSA_PUBLIC else pow(g, value, p)
    return key_info.of_dsa(p, q, g, y)
