"""The data objects of secure messaging (ISO 7816-4 amendment 1), for cards and terminals alike.

A card family brings its cipher, its checksum and its way of writing lengths. What goes into the
checksum before the objects (a header, a challenge, a counter) is bound into that function.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from hmac import compare_digest
from typing import NamedTuple, Protocol

from cieemu.crypto import padding
from cieemu.iso7816 import tlv
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding, Tlv

CHECKSUM_SIZE = 8
_PADDED = b"\x01"  # The padding indicator for 80 and zeros.


class Tag(IntEnum):
    PLAIN = 0x81
    CRYPTOGRAM = 0x87
    CHECKSUM = 0x8E


class BlockCipher(Protocol):
    block_size: int

    def encrypt(self, data: bytes) -> bytes: ...

    def decrypt(self, data: bytes) -> bytes: ...


class Protection(NamedTuple):
    """How one message is protected. Either part may be absent."""

    cipher: BlockCipher | None
    checksum: Callable[[bytes], bytes] | None
    coding: Coding = Coding.BER

    def wrap(self, data: bytes) -> bytes:
        if self.cipher:
            cryptogram = self.cipher.encrypt(padding.pad(data, self.cipher.block_size))
            objects = tlv.encode(Tag.CRYPTOGRAM, _PADDED + cryptogram, self.coding)
        else:
            objects = tlv.encode(Tag.PLAIN, data, self.coding)
        if self.checksum:
            objects += tlv.encode(Tag.CHECKSUM, self.checksum(objects))
        return objects

    def capacity(self, limit: int) -> int:
        """The most data that is at most `limit` bytes once wrapped. Negative if none is."""
        if self.checksum:
            limit -= len(tlv.encode(Tag.CHECKSUM)) + CHECKSUM_SIZE
        room = limit - len(tlv.encode(Tag.PLAIN))
        while room > 0 and 1 + len(tlv.length(room, self.coding)) + room > limit:
            room -= 1
        if not self.cipher:
            return room
        blocks = (room - len(_PADDED)) // self.cipher.block_size
        return blocks * self.cipher.block_size - 1

    def unwrap(self, objects: Sequence[Tlv]) -> bytes:
        if self.checksum:
            objects = _verified(objects, self.checksum)
        expected = Tag.CRYPTOGRAM if self.cipher else Tag.PLAIN
        tags = [found.tag for found in objects]
        if self.cipher and expected not in tags:
            raise Refusal(SW.SM_OBJECT_MISSING, "the cryptogram (tag 87) is missing")
        if tags not in ([], [expected]):
            listed = " ".join(f"{tag:02X}" for tag in tags)
            raise Refusal(SW.SM_OBJECT_INCORRECT, f"expected object {expected:02X}, not {listed}")
        value = objects[0].value if objects else b""
        return _deciphered(value, self.cipher) if self.cipher else value


def _verified(objects: Sequence[Tlv], checksum: Callable[[bytes], bytes]) -> Sequence[Tlv]:
    """The objects before the checksum, if it holds."""
    if all(found.tag != Tag.CHECKSUM for found in objects):
        raise Refusal(SW.SM_OBJECT_MISSING, "the MAC (tag 8E) is missing")
    *covered, last = objects
    if last.tag != Tag.CHECKSUM:
        raise Refusal(SW.SM_OBJECT_INCORRECT, "the MAC (tag 8E) must come last")
    if not compare_digest(last.value, checksum(b"".join(found.encoded for found in covered))):
        raise Refusal(SW.SM_OBJECT_INCORRECT, "the MAC is wrong")
    return covered


def _deciphered(value: bytes, cipher: BlockCipher) -> bytes:
    indicator, cryptogram = value[:1], value[1:]
    if indicator != _PADDED or not cryptogram or len(cryptogram) % cipher.block_size:
        raise Refusal(SW.SM_OBJECT_INCORRECT, "a cryptogram is 01 and then whole blocks")
    try:
        return padding.unpad(cipher.decrypt(cryptogram), cipher.block_size)
    except padding.PaddingError as error:
        raise Refusal(SW.SM_OBJECT_INCORRECT, f"in the cryptogram, {error}") from None
