"""Key blobs (section 2.2), and the check that a blob's numbers make a key."""

from enum import Enum

from attrs import field, frozen

from cieemu.apps.muscle.coding import BLOB_ENC_PLAIN, SHORT, Fields, chunk, invalid
from cieemu.crypto import dsa, rsa


class KeyType(Enum):
    RSA_PUBLIC = 0x01
    RSA_PRIVATE = 0x02
    RSA_PRIVATE_CRT = 0x03
    DSA_PUBLIC = 0x04
    DSA_PRIVATE = 0x05
    DES = 0x06
    TRIPLE_DES = 0x07
    TRIPLE_DES_3KEY = 0x08

    @property
    def title(self) -> str:
        return self.name.lower().replace("_", "-")


COMPONENTS = {
    KeyType.RSA_PUBLIC: ("modulus", "public exponent"),
    KeyType.RSA_PRIVATE: ("modulus", "private exponent"),
    KeyType.RSA_PRIVATE_CRT: ("P", "Q", "PQ", "DP1", "DQ1"),
    KeyType.DSA_PUBLIC: ("G", "P", "Q", "Y"),
    KeyType.DSA_PRIVATE: ("G", "P", "Q", "X"),
    KeyType.DES: ("value",),
    KeyType.TRIPLE_DES: ("value",),
    KeyType.TRIPLE_DES_3KEY: ("value",),
}
RSA_TYPES = (KeyType.RSA_PUBLIC, KeyType.RSA_PRIVATE, KeyType.RSA_PRIVATE_CRT)
DSA_TYPES = (KeyType.DSA_PUBLIC, KeyType.DSA_PRIVATE)
PUBLIC_TYPES = (KeyType.RSA_PUBLIC, KeyType.DSA_PUBLIC)
PRIVATE_TYPES = (KeyType.RSA_PRIVATE, KeyType.RSA_PRIVATE_CRT, KeyType.DSA_PRIVATE)
DES_BITS = {KeyType.DES: 64, KeyType.TRIPLE_DES: 128, KeyType.TRIPLE_DES_3KEY: 192}
PAIR_BITS = (512, 768, 1024, 2048)


@frozen
class Blob:
    type: KeyType
    bits: int
    components: tuple[bytes, ...] = field(repr=False)

    @staticmethod
    def of(kind: KeyType, bits: int, *numbers: int) -> "Blob":
        return Blob(kind, bits, tuple(map(rsa.to_bytes, numbers)))

    @staticmethod
    def take(fields: Fields) -> "Blob":
        if fields.number("the blob's encoding") != BLOB_ENC_PLAIN:
            raise invalid("only the plain blob encoding, 00, is defined")
        if (kind := fields.number("the key's type")) not in [each.value for each in KeyType]:
            raise invalid(f"there is no key type {kind:02X}")
        bits, names = fields.number("the key's size", SHORT), COMPONENTS[KeyType(kind)]
        return Blob(KeyType(kind), bits, tuple(fields.chunk(f"the key's {n}") for n in names))

    def encode(self) -> bytes:
        header = bytes([BLOB_ENC_PLAIN, self.type.value]) + self.bits.to_bytes(SHORT)
        return header + b"".join(map(chunk, self.components))

    @property
    def size(self) -> int:
        """In bytes."""
        return self.bits // 8

    @property
    def numbers(self) -> list[int]:
        return [int.from_bytes(component) for component in self.components]

    @property
    def factored(self) -> rsa.PrivateKey:
        """The RSA key that a CRT blob holds."""
        p, q, pq, dp, dq = self.components
        return rsa.from_crt(p, q, dp, dq, pq)

    def check(self) -> None:
        """Raises ValueError unless the card can compute with this key."""
        names = COMPONENTS[self.type]
        if len(self.components) != len(names):
            raise ValueError(f"the components of this type are: {', '.join(names)}")
        check_bits(self.type, self.bits)
        # Some hosts put a sign byte first. The bound keeps the arithmetic short.
        if max(map(len, self.components)) > self.size + 1 or not self._is_key():
            raise ValueError(f"the components make no {self.type.title} key of {self.bits} bits")

    def check_new(self) -> None:
        """Checks a key that enters the card. It is stricter than `check`, which images pass."""
        self.check()
        if self.type is KeyType.DSA_PUBLIC:
            _, p, q, y = self.numbers
            # With a Y of small order, such as P - 1, anyone can sign.
            if pow(y, q, p) != 1:
                raise ValueError("Y is not in the group of G, P and Q")

    def _is_key(self) -> bool:
        if self.type in DES_BITS:
            return len(self.components[0]) == self.size
        if self.type is KeyType.RSA_PRIVATE_CRT:
            return len(self.factored.modulus) == self.size
        if self.type in RSA_TYPES:
            n, exponent = self.numbers
            are_odd = n % 2 == 1 and exponent % 2 == 1
            return len(rsa.to_bytes(n)) == self.size and 1 < exponent < n and are_odd
        g, p, q, value = self.numbers
        in_range = 1 < value < p if self.type is KeyType.DSA_PUBLIC else 0 < value < q
        return p.bit_length() == self.bits and in_range and dsa.is_group(p, q, g)


def check_bits(kind: KeyType, bits: int) -> None:
    allowed = (DES_BITS[kind],) if kind in DES_BITS else PAIR_BITS
    if bits not in allowed:
        sizes = " or ".join(map(str, allowed))
        raise ValueError(f"a key of type {kind.title} has {sizes} bits, not {bits}")
