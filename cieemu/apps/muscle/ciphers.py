"""What each kind of key computes, a piece at a time.

A cipher is immutable, and holds at most one block however much data passes through it. Data that
does not suit it raises ValueError.
"""

import hashlib
from abc import ABC, abstractmethod
from hmac import compare_digest
from typing import Self

from attrs import evolve, field, frozen
from cryptography.hazmat.primitives.asymmetric.utils import (
    decode_dss_signature,
    encode_dss_signature,
)

from cieemu.apps.muscle import blobs
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import Direction, Mode
from cieemu.crypto import des, dsa, padding, rsa
from cieemu.crypto.randomness import Randomness

SIGNING = (Direction.SIGN, Direction.VERIFY)


@frozen
class Cipher(ABC):
    key: Blob
    mode: Mode
    direction: Direction

    @abstractmethod
    def update(self, data: bytes) -> tuple[Self, bytes]:
        """The cipher after it has taken the data, and the output that is ready."""

    @abstractmethod
    def finish(self, random: Randomness) -> bytes:
        """The rest of the output, or the signature."""

    @abstractmethod
    def verify(self, signature: bytes) -> bool: ...


@frozen
class Rsa(Cipher):
    """One block, with no hash. A private key pads with type 1, and a public key with type 2."""

    data: bytes = field(default=b"", repr=False)

    def update(self, data: bytes) -> tuple[Self, bytes]:
        if len(self.data) + len(data) > self.key.size:
            raise ValueError(f"this key takes at most {self.key.size} bytes")
        return evolve(self, data=self.data + data), b""

    def finish(self, random: Randomness) -> bytes:
        if self.mode is Mode.RSA_NO_PAD:
            return self._power(self.data)
        public = self.key.type is KeyType.RSA_PUBLIC
        if self.direction is Direction.DECRYPT:
            unpad = padding.pkcs1_type1_content if public else padding.pkcs1_type2_content
            if (content := unpad(self._power(self.data))) is None:
                raise ValueError("the deciphered block has no PKCS#1 padding")
            return content
        if public:
            return self._power(padding.pkcs1_type2(self.data, self.key.size, random))
        return self._power(padding.pkcs1_type1(self.data, self.key.size))

    def verify(self, signature: bytes) -> bool:
        raw = self.mode is Mode.RSA_NO_PAD
        block = (
            self._whole_block(self.data) if raw else padding.pkcs1_type1(self.data, self.key.size)
        )
        try:
            return compare_digest(self._power(signature), block)
        except ValueError:
            return False

    def _whole_block(self, block: bytes) -> bytes:
        if len(block) != self.key.size:
            raise ValueError(f"a block for this key has {self.key.size} bytes, not {len(block)}")
        return block

    def _power(self, block: bytes) -> bytes:
        key, block = self.key, self._whole_block(block)
        if key.type is KeyType.RSA_PRIVATE_CRT:
            return key.factored.power(block)
        modulus, exponent = key.components
        power = rsa.power if key.type is KeyType.RSA_PUBLIC else rsa.private_power
        return power(block, exponent, modulus[-key.size :])


@frozen
class Dsa(Cipher):
    """With SHA-1. As on Java Card, a signature is the DER sequence of r and s."""

    hashed: "hashlib._Hash" = field(factory=hashlib.sha1)

    def update(self, data: bytes) -> tuple[Self, bytes]:
        hashed = self.hashed.copy()
        hashed.update(data)
        return evolve(self, hashed=hashed), b""

    def finish(self, random: Randomness) -> bytes:
        g, p, q, x = self.key.numbers
        return encode_dss_signature(*dsa.sign(dsa.Key(p, q, g, 0, x), self.hashed.digest(), random))

    def verify(self, signature: bytes) -> bool:
        try:
            r, s = decode_dss_signature(signature)
        except ValueError:
            return False
        g, p, q, y = self.key.numbers
        return dsa.verify(dsa.Key(p, q, g, y), self.hashed.digest(), r, s)


@frozen
class Des(Cipher):
    """A signature is the last block of the CBC cryptogram."""

    chained: bytes = bytes(des.BLOCK_SIZE)
    pending: bytes = field(default=b"", repr=False)
    started: bool = False

    def update(self, data: bytes) -> tuple[Self, bytes]:
        data, size = self.pending + data, des.BLOCK_SIZE
        cut = len(data) - len(data) % size
        if not (blocks := data[:cut]):
            return evolve(self, pending=data), b""
        cipher = des.TripleDes(self.key.components[0], self.chained)
        decrypting = self.direction is Direction.DECRYPT
        work = cipher.decrypt if decrypting else cipher.encrypt
        if self.mode is Mode.DES_ECB_NOPAD:  # CBC of single blocks, from a zero IV.
            output = b"".join(work(blocks[at : at + size]) for at in range(0, cut, size))
            return evolve(self, pending=data[cut:]), output
        output = work(blocks)
        chained = (blocks if decrypting else output)[-size:]
        after = evolve(self, chained=chained, pending=data[cut:], started=True)
        return after, b"" if self.direction in SIGNING else output

    def finish(self, random: Randomness) -> bytes:
        self._require_whole_blocks()
        return self.chained if self.direction in SIGNING else b""

    def verify(self, signature: bytes) -> bool:
        self._require_whole_blocks()
        return compare_digest(self.chained, signature)

    def _require_whole_blocks(self) -> None:
        if self.pending or (self.direction in SIGNING and not self.started):
            raise ValueError(f"DES without padding takes whole blocks of {des.BLOCK_SIZE} bytes")


def suits(kind: KeyType, mode: Mode, direction: Direction) -> bool:
    is_encryption = direction not in SIGNING
    if kind in blobs.DES_BITS:
        return mode is Mode.DES_CBC_NOPAD or (mode is Mode.DES_ECB_NOPAD and is_encryption)
    signing_direction = Direction.VERIFY if kind in blobs.PUBLIC_TYPES else Direction.SIGN
    if kind in blobs.DSA_TYPES:
        return mode is Mode.DSA_SHA and direction is signing_direction
    is_rsa_mode = mode in (Mode.RSA_NO_PAD, Mode.RSA_PAD_PKCS1)
    return is_rsa_mode and (direction is signing_direction or is_encryption)


def start(key: Blob, mode: Mode, direction: Direction, iv: bytes = b"") -> Cipher:
    if iv:
        if mode is not Mode.DES_CBC_NOPAD or len(iv) != des.BLOCK_SIZE:
            raise ValueError(f"only CBC has initialization data: an IV of {des.BLOCK_SIZE} bytes")
        return Des(key, mode, direction, iv)
    if key.type in blobs.DES_BITS:
        return Des(key, mode, direction)
    return Dsa(key, mode, direction) if key.type in blobs.DSA_TYPES else Rsa(key, mode, direction)
