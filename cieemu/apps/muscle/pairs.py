"""Key pairs as blobs, for the card and for its issuer."""

from typing import TYPE_CHECKING, NamedTuple

from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.crypto import dsa, rsa
from cieemu.crypto.randomness import Randomness

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateNumbers


class Pair(NamedTuple):
    private: Blob
    public: Blob


def generate(kind: KeyType, bits: int, random: Randomness) -> Pair:
    """`kind` is the type of the private key."""
    if kind is KeyType.DSA_PRIVATE:
        return of_dsa(dsa.generate(bits, random))
    return of_rsa(kind, rsa.generate_numbers(bits, random))


def of_rsa(kind: KeyType, key: "RSAPrivateNumbers") -> Pair:
    n, e = key.public_numbers.n, key.public_numbers.e
    crt, bits = (key.p, key.q, key.iqmp, key.dmp1, key.dmq1), n.bit_length()
    private = Blob.of(kind, bits, *(crt if kind is KeyType.RSA_PRIVATE_CRT else (n, key.d)))
    return Pair(private, Blob.of(KeyType.RSA_PUBLIC, bits, n, e))


def of_dsa(key: dsa.Key) -> Pair:
    bits, group = key.p.bit_length(), (key.g, key.p, key.q)
    return Pair(
        Blob.of(KeyType.DSA_PRIVATE, bits, *group, key.x),
        Blob.of(KeyType.DSA_PUBLIC, bits, *group, key.y),
    )
