"""The data objects of secure messaging (ISO 7816-4 amendment 1), for cards and terminals alike.

A card family brings its cipher, its checksum and its way of writing lengths. What goes into the
checksum before the objects (a header, a challenge, a counter) is bound into that function.
"""

from collections.abc import Callable, Collection, Sequence
from enum import IntEnum
from hmac import compare_digest
from itertools import groupby
from typing import NamedTuple, Protocol

from cieemu.crypto import padding
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import MAX_EXTENDED_LE, MAX_SHORT_LE, STATUS_SIZE
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding, Tlv

CHECKSUM_SIZE = 8
COVERED = 0x01
"""In a tag: the checksum covers this object. Each tag below but the checksum's has an even twin."""
PADDED, UNPADDED, NO_INDICATION = b"\x01", b"\x02", b"\x00"


class Tag(IntEnum):
    """Table 19, and those of control references, descriptors and cryptograms."""

    PLAIN = 0x81
    CRYPTOGRAM_OF_OBJECTS = 0x83
    CRYPTOGRAM_OF_TLV = 0x85
    CRYPTOGRAM = 0x87
    CHECKSUM = 0x8E
    LE = 0x97
    STATUS = 0x99
    PLAIN_OBJECTS = 0xB1
    PLAIN_TLV = 0xB3
    CHECKSUM_REFERENCE = 0xB5
    CIPHER_REFERENCE = 0xB9
    RESPONSE_DESCRIPTOR = 0xBB


CRYPTOGRAMS = (Tag.CRYPTOGRAM, Tag.CRYPTOGRAM_OF_TLV, Tag.CRYPTOGRAM_OF_OBJECTS)
_NUMBER_FIELDS: dict[int, str] = {Tag.LE: "le", Tag.STATUS: "status"}


class BlockCipher(Protocol):
    block_size: int

    def encrypt(self, data: bytes) -> bytes: ...

    def decrypt(self, data: bytes) -> bytes: ...


class Contents(NamedTuple):
    """What a protected message says."""

    data: bytes = b""
    le: int | None = None
    status: int | None = None


class Protection(NamedTuple):
    """How one message is protected. Either part may be absent."""

    cipher: BlockCipher | None
    checksum: Callable[[bytes], bytes] | None
    coding: Coding = Coding.BER
    indicators: tuple[bytes, ...] = (PADDED,)
    """The padding indicators that are accepted."""
    gap_block_size: int | None = None
    """If given, the checksum pads to it wherever an uncovered object parts two covered ones."""

    @property
    def usual_tag(self) -> Tag:
        return Tag.CRYPTOGRAM if self.cipher else Tag.PLAIN

    def wrap(self, data: bytes) -> bytes:
        return self.sealed(self.carrier(self.usual_tag, data))

    def unwrap(self, objects: Sequence[Tlv]) -> bytes:
        objects = self.verified(objects)
        if self.cipher and all(found.tag != Tag.CRYPTOGRAM for found in objects):
            raise Refusal(SW.SM_OBJECT_MISSING, "the cryptogram (tag 87) is missing")
        return self.contents(objects, [self.usual_tag]).data

    def carrier(self, tag: int, data: bytes) -> bytes:
        """The object that carries data, enciphered if its tag says so."""
        if tag | COVERED in CRYPTOGRAMS:
            assert self.cipher
            data = self.cipher.encrypt(padding.pad(data, self.cipher.block_size))
        if tag | COVERED == Tag.CRYPTOGRAM:
            data = PADDED + data
        return tlv.encode(tag, data, self.coding)

    def sealed(self, *objects: bytes) -> bytes:
        """The objects, and then their checksum."""
        field = b"".join(objects)
        if not self.checksum:
            return field
        covered = self._covered([(each[0], each) for each in objects if each])
        return field + tlv.encode(Tag.CHECKSUM, self.checksum(covered))

    def capacity(self, limit: int, tag: int | None = None) -> int:
        """The most data that is at most `limit` bytes once wrapped. Negative if none is."""
        if self.checksum:
            limit -= len(tlv.encode(Tag.CHECKSUM)) + CHECKSUM_SIZE
        room, tag = tlv.capacity(limit, self.coding), (tag or self.usual_tag) | COVERED
        if not self.cipher or tag not in CRYPTOGRAMS:
            return room
        if tag == Tag.CRYPTOGRAM:
            room -= len(PADDED)
        return room - room % self.cipher.block_size - 1  # Padding takes at least one byte.

    def verified(self, objects: Sequence[Tlv]) -> Sequence[Tlv]:
        """Verifies the checksum, and returns the objects before it."""
        if not self.checksum:
            return objects
        if not objects or objects[-1].tag != Tag.CHECKSUM:
            if any(found.tag == Tag.CHECKSUM for found in objects):
                raise Refusal(SW.SM_OBJECT_INCORRECT, "the MAC (tag 8E) must come last")
            raise Refusal(SW.SM_OBJECT_MISSING, "the MAC (tag 8E) is missing")
        *before, last = objects
        covered = self._covered([(found.tag, found.encoded) for found in before])
        if not compare_digest(last.value, self.checksum(covered)):
            raise Refusal(SW.SM_OBJECT_INCORRECT, "the MAC is wrong")
        return before

    def contents(self, objects: Sequence[Tlv], tags: Collection[int]) -> Contents:
        """Reads the objects. Refuses a tag that is not in `tags`, and a field that comes twice."""
        fields: dict[str, bytes | int] = {}
        for found in objects:
            field = _NUMBER_FIELDS.get(found.tag | COVERED, "data")
            if found.tag not in tags or field in fields:
                raise Refusal(SW.SM_OBJECT_INCORRECT, f"object {found.tag:02X} has no place here")
            fields[field] = self.value_of(found) if field == "data" else _number(found)
        return Contents(**fields)  # type: ignore[arg-type]

    def value_of(self, found: Tlv) -> bytes:
        """The plain data in a carrier."""
        if found.tag | COVERED not in CRYPTOGRAMS:
            return found.value
        if not self.cipher:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "there is no key for a cryptogram")
        indicator, cryptogram = PADDED, found.value
        if found.tag | COVERED == Tag.CRYPTOGRAM:
            indicator, cryptogram = found.value[:1], found.value[1:]
        if (
            indicator not in self.indicators
            or not cryptogram
            or len(cryptogram) % self.cipher.block_size
        ):
            raise Refusal(SW.SM_OBJECT_INCORRECT, "a cryptogram is 01 and then whole blocks")
        plain = self.cipher.decrypt(cryptogram)
        try:
            return plain if indicator == UNPADDED else padding.unpad(plain, self.cipher.block_size)
        except padding.PaddingError as error:
            raise Refusal(SW.SM_OBJECT_INCORRECT, f"in the cryptogram, {error}") from None

    def _covered(self, objects: Sequence[tuple[int, bytes]]) -> bytes:
        """ISO 7816-4 section 5.6.3.1. The padding after the last object is the checksum's own."""
        if not self.gap_block_size:
            return b"".join(encoded for tag, encoded in objects if tag & COVERED)
        runs = [
            b"".join(encoded for _, encoded in run)
            for is_covered, run in groupby(objects, key=lambda each: each[0] & COVERED)
            if is_covered
        ]
        return b"".join([padding.pad(run, self.gap_block_size) for run in runs[:-1]] + runs[-1:])


def objects_of(field: bytes) -> list[Tlv]:
    try:
        return tlv.decode(field)
    except tlv.TlvError as error:
        raise Refusal(SW.SM_OBJECT_INCORRECT, str(error)) from None


def le_object(le: int | None) -> bytes:
    if le is None:
        return b""
    width = 1 if le <= MAX_SHORT_LE else 2
    return tlv.encode(Tag.LE, (le % 256**width).to_bytes(width))


def status_object(status: int) -> bytes:
    return tlv.encode(Tag.STATUS, status.to_bytes(STATUS_SIZE))


def _number(found: Tlv) -> int:
    """Section 5.7: a null or empty Le is the maximum, and an empty status is success."""
    size, number = len(found.value), int.from_bytes(found.value)
    if found.tag | COVERED == Tag.LE and size <= 2:
        return number or (MAX_SHORT_LE if size == 1 else MAX_EXTENDED_LE)
    if found.tag | COVERED == Tag.STATUS and size in (0, STATUS_SIZE):
        return number if size else SW.OK
    raise Refusal(SW.SM_OBJECT_INCORRECT, f"object {found.tag:02X} cannot have {size} bytes")
