"""Tag-length-value objects, in BER and with the plain one-byte lengths of older cards."""

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from cieemu.iso7816.status import SW, Refusal

_Tag = TypeVar("_Tag", bound=int)

_MORE = 0x80  # In a length, the long form; in a tag's later bytes, another byte follows.
_LONG_TAG = 0x1F
_MAX_TAG_SIZE = 3
_MAX_LENGTH_SIZE = 4
MAX_PLAIN_LENGTH = 0xFF


class TlvError(ValueError):
    """The bytes are not a run of whole objects."""


class Coding(Enum):
    BER = auto()
    PLAIN = auto()
    """One byte of tag and one of length. A length above 255 can only be written as BER."""


class Tlv(NamedTuple):
    tag: int
    value: bytes
    encoded: bytes
    """The object as it was sent, which is what a MAC or a signature covers."""


def encode(tag: int, value: bytes = b"", coding: Coding = Coding.BER) -> bytes:
    return tag.to_bytes((tag.bit_length() + 7) // 8 or 1) + length(len(value), coding) + value


def length(size: int, coding: Coding = Coding.BER) -> bytes:
    if size < _MORE or (coding is Coding.PLAIN and size <= MAX_PLAIN_LENGTH):
        return bytes([size])
    width = (size.bit_length() + 7) // 8
    return bytes([_MORE | width]) + size.to_bytes(width)


def join(values: Mapping[_Tag, bytes]) -> bytes:
    return b"".join(encode(tag, value) for tag, value in values.items())


def capacity(limit: int, coding: Coding = Coding.BER) -> int:
    """The longest value whose object, with a tag of one byte, has at most `limit` bytes."""
    room = limit - 2
    while room > 0 and 1 + len(length(room, coding)) + room > limit:
        room -= 1
    return room


def fields(data: bytes, *required: int) -> dict[int, bytes]:
    """The values in a command's data, by tag. Anything amiss is refused with 6A80."""
    try:
        objects = decode(data)
    except TlvError as error:
        raise Refusal(SW.INCORRECT_DATA, str(error)) from None
    values = {found.tag: found.value for found in objects}
    if len(values) < len(objects):
        raise Refusal(SW.INCORRECT_DATA, "a tag comes twice")
    for tag in required:
        if tag not in values:
            raise Refusal(SW.INCORRECT_DATA, f"tag {tag:02X} is missing")
    return values


def header_list(data: bytes) -> list[int]:
    """The tags of an extended header list, in which each has a length of one byte and no value."""
    tags, at = [], 0
    with suppress(IndexError):
        while at < len(data):
            tag, at = _read_tag(data, at)
            tags.append(tag)
            at += 1
    if at != len(data):
        raise TlvError("a header list is cut short")
    return tags


def decode(data: bytes, coding: Coding = Coding.BER) -> list[Tlv]:
    """Every object of a run that fills `data` exactly."""
    objects = []
    at = 0
    while at < len(data):
        objects.append(found := first(data, coding, at))
        at += len(found.encoded)
    return objects


def first(data: bytes, coding: Coding = Coding.BER, start: int = 0) -> Tlv:
    """The object at `start`, whatever follows it."""
    try:
        if coding is Coding.PLAIN:
            tag, size, at = data[start], data[start + 1], start + 2
        else:
            tag, at = _read_tag(data, start)
            size, at = _read_length(data, at)
    except IndexError:
        raise TlvError("an object is cut short before its value") from None
    if at + size > len(data):
        raise TlvError(f"object {tag:02X} has length {size}, but {len(data) - at} bytes follow")
    return Tlv(tag, data[at : at + size], data[start : at + size])


def _read_tag(data: bytes, start: int) -> tuple[int, int]:
    end = start + 1
    if data[start] & _LONG_TAG == _LONG_TAG:
        while data[end] & _MORE:
            end += 1
        end += 1
        if end - start > _MAX_TAG_SIZE:
            raise TlvError(f"a tag has more than {_MAX_TAG_SIZE} bytes")
    return int.from_bytes(data[start:end]), end


def _read_length(data: bytes, start: int) -> tuple[int, int]:
    if data[start] < _MORE:
        return data[start], start + 1
    width = data[start] ^ _MORE
    if not 1 <= width <= _MAX_LENGTH_SIZE:
        raise TlvError(f"{data[start]:02X} does not start a BER length")
    end = start + 1 + width
    if end > len(data):
        raise TlvError("a length is cut short")
    return int.from_bytes(data[start + 1 : end]), end
