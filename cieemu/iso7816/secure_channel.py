"""A session of secure messaging with a send sequence counter, as IAS ECC and ICAO 9303 use it.

Every command and every answer is enciphered and has a MAC, which starts with the counter.
"""

import hashlib
from collections.abc import Callable
from enum import Enum
from functools import lru_cache

from cieemu.crypto import aes, des
from cieemu.crypto.padding import pad
from cieemu.iso7816 import secure_messaging as sm
from cieemu.iso7816.apdu import (
    CLA_SECURE_MESSAGING,
    MAX_EXTENDED_LE,
    MAX_SHORT_LC,
    MAX_SHORT_LE,
    Command,
    Response,
)
from cieemu.iso7816.secure_messaging import BlockCipher, Protection, Tag
from cieemu.iso7816.status import SW, Refusal

_IN_RESPONSE = (Tag.CRYPTOGRAM, Tag.CRYPTOGRAM_OF_TLV, Tag.STATUS)
_STATUS_OBJECT_SIZE = 4
ENC, MAC, PASSWORD = 1, 2, 3
"""The counters of the key derivation function."""


class Suite(Enum):
    """A cipher and its MAC, with the size of their keys and the hash that derives them."""

    TDES = 16, "sha1", des.BLOCK_SIZE
    AES128 = 16, "sha1", aes.BLOCK_SIZE
    AES192 = 24, "sha256", aes.BLOCK_SIZE
    AES256 = 32, "sha256", aes.BLOCK_SIZE

    def __init__(self, key_size: int, digest: str, block_size: int) -> None:
        self.key_size = key_size
        self.digest = digest
        self.block_size = block_size

    def derive(self, secret: bytes, counter: int, digest: str | None = None) -> bytes:
        hashed = hashlib.new(digest or self.digest, secret + counter.to_bytes(4)).digest()
        return hashed[: self.key_size]

    def cipher(self, key: bytes) -> BlockCipher:
        """The cipher runs in CBC mode from a zero IV."""
        return des.TripleDes(key) if self is Suite.TDES else aes.Aes(key)

    def mac(self, key: bytes) -> Callable[[bytes], bytes]:
        """The 3DES MAC takes whole blocks, so its caller pads the data."""
        return des.RetailMac(key) if self is Suite.TDES else aes.Cmac(key, sm.CHECKSUM_SIZE)


class SecureChannel:
    """The card and the terminal each keep one. It must not be used after a Refusal."""

    def __init__(
        self, suite: Suite, secret: bytes, ssc: int = 0, digest: str | None = None
    ) -> None:
        self.ssc = ssc
        self._suite = suite
        self._key = suite.derive(secret, ENC, digest)
        self._cipher = suite.cipher(self._key)
        self._mac = suite.mac(suite.derive(secret, MAC, digest))
        self._capacity = lru_cache(maxsize=2)(Protection(self._cipher, self._mac).capacity)

    def capacity(self, limit: int, ins: int) -> int:
        """The most data in a protected answer of `limit` bytes."""
        return self._capacity(limit - _STATUS_OBJECT_SIZE, _carrier(ins))

    def open_command(self, command: Command) -> Command:
        protection = self._next(command.header)
        objects = protection.verified(sm.objects_of(command.data))
        data, le, _ = protection.contents(objects, (_carrier(command.ins), Tag.LE))
        if data and objects[0].tag == Tag.LE:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "the cryptogram must come before Le (tag 97)")
        cla = command.cla & ~CLA_SECURE_MESSAGING
        return Command(cla, command.ins, command.p1, command.p2, data, le)

    def seal_response(self, response: Response, ins: int = 0) -> bytes:
        protection = self._next()
        carrier = protection.carrier(_carrier(ins), response.data) if response.data else b""
        return protection.sealed(carrier, sm.status_object(response.status))

    def seal_command(self, command: Command) -> Command:
        command = command._replace(cla=command.cla | CLA_SECURE_MESSAGING)
        protection = self._next(command.header)
        carrier = protection.carrier(_carrier(command.ins), command.data) if command.data else b""
        field = protection.sealed(carrier, sm.le_object(command.le))
        extended = len(field) > MAX_SHORT_LC or (command.le or 0) > MAX_SHORT_LE
        return command._replace(data=field, le=MAX_EXTENDED_LE if extended else MAX_SHORT_LE)

    def open_response(self, field: bytes) -> Response:
        protection = self._next()
        objects = protection.verified(sm.objects_of(field))
        data, _, status = protection.contents(objects, _IN_RESPONSE)
        if status is None:
            raise Refusal(SW.SM_OBJECT_MISSING, "the status (tag 99) is missing")
        return Response(data, status)

    def _next(self, header: bytes = b"") -> Protection:
        size, mac = self._suite.block_size, self._mac
        self.ssc = (self.ssc + 1) % 256**size
        counter = self.ssc.to_bytes(size)
        start = counter + pad(header, size) if header else counter
        cipher = self._cipher
        if self._suite is not Suite.TDES:
            cipher = aes.Aes(self._key, iv=cipher.encrypt(counter))
        return Protection(cipher, lambda objects: mac(pad(start + objects, size)))


def ssc_from(card_random: bytes, terminal_random: bytes) -> int:
    """The counter starts as the last four bytes of each random number."""
    return int.from_bytes(card_random[-4:] + terminal_random[-4:])


def _carrier(ins: int) -> Tag:
    """With an odd instruction byte the data is BER-TLV."""
    return Tag.CRYPTOGRAM_OF_TLV if ins & 1 else Tag.CRYPTOGRAM
