"""How this system writes data fields: its own tags, and lengths of one plain byte."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from enum import IntEnum

from cieemu.iso7816 import tlv
from cieemu.iso7816.files import Answer, Select
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding, Tlv, TlvError

CLA_GIVE_RANDOM = 0x80
CLA_CHANGE_KEY_DATA = 0x90
INS_GIVE_RANDOM = 0x86
BACKTRACK = 0x80
"""In P2: search from the current DF upwards, rather than in the MF alone."""
SELECT_MODES = frozenset(Select) - {Select.CHILD_DF, Select.CHILD_EF}  # Table 35.
SELECT_ANSWERS = frozenset({Answer.FCI, Answer.NOTHING})
RFU = 0xFF
FILE_STATUS = b"\x01"
"""What FCI tag 85 must hold (table 33)."""
PADDING_INDICATOR = b"\x00"
"""The byte that precedes a PSO's cryptogram (section 13.3)."""

Sizes = Mapping[int, int | None]
"""The tags that a field may hold, each with its length if that is fixed."""

_LONGEST_PLAIN_OBJECT = 2 + tlv.MAX_PLAIN_LENGTH


class PutData(IntEnum):
    """P1-P2 of PUT DATA (table 21)."""

    SECI = 0x016D
    OCI = 0x016E
    FCI = 0x016F


class Mse(IntEnum):
    """P1 of MSE (table 51)."""

    SET = 0xF1
    RESTORE = 0xF3


class Tag(IntEnum):
    """Tables 23, 28 and 30, and section 12.17."""

    MODULUS = 0x10
    EXPONENT = 0x11
    ADDRESS = 0x83
    PRIVATE_KEY = 0x84
    PARAMETERS = 0x85
    ACCESS = 0x86
    VALUE = 0x8F
    SM = 0xCB


def encode(tag: int, value: bytes) -> bytes:
    return tlv.encode(tag, value, Coding.PLAIN)


def join(values: Mapping[int, bytes]) -> bytes:
    """A data field with an object for each value that is not empty."""
    return b"".join(encode(tag, value) for tag, value in values.items() if value)


def decode(data: bytes, sizes: Sizes) -> list[Tlv]:
    """Read lengths as plain bytes or as BER, whichever gives the objects that are expected.

    The specification's plain lengths are tried first. If the field is too long to be one plain
    object, BER is tried first: 82 then starts the length of a 2048-bit key, and is not 130.
    """
    codings = [Coding.PLAIN, Coding.BER]
    if len(data) > _LONGEST_PLAIN_OBJECT:
        codings.reverse()
    readings, errors = [], []
    for coding in codings:
        try:
            objects = tlv.decode(data, coding)
        except TlvError as error:
            errors.append(error)
        else:
            if not _mistake(objects, sizes):
                return objects
            readings.append(objects)
    if not readings:
        raise errors[0]
    return readings[0]


def fields(data: bytes, sizes: Sizes, required: Collection[int] = ()) -> dict[int, bytes]:
    """The values of a data field, by tag."""
    try:
        objects = decode(data, sizes)
    except TlvError as error:
        raise Refusal(SW.LC_INCONSISTENT_WITH_TLV, str(error)) from None
    if mistake := _mistake(objects, sizes):
        raise Refusal(SW.INCORRECT_DATA, mistake)
    values = {found.tag: found.value for found in objects}
    for tag in required:
        if tag not in values:
            raise Refusal(SW.INCORRECT_DATA, f"tag {tag:02X} is missing")
    return values


def _mistake(objects: list[Tlv], sizes: Sizes) -> str | None:
    seen = set()
    for tag, value, _ in objects:
        if tag not in sizes:
            return f"tag {tag:02X} has no place here"
        if tag in seen:
            return f"tag {tag:02X} comes twice"
        if sizes[tag] not in (None, len(value)):
            return f"tag {tag:02X} has {sizes[tag]} bytes, not {len(value)}"
        seen.add(tag)
    return None


def rsa_value(number: bytes) -> bytes:
    """Table 26: the length of what follows, a zero, and the number."""
    return tlv.length(1 + len(number), Coding.PLAIN) + b"\x00" + number


def public_key_records(modulus: bytes, exponent: bytes) -> list[bytes]:
    """Section 12.17."""
    return [encode(Tag.MODULUS, rsa_value(modulus)), encode(Tag.EXPONENT, rsa_value(exponent))]


def rsa_number(value: bytes) -> bytes:
    # With any tag put in front, the value is a TLV object that holds the zero and the number.
    tagged = bytes([Tag.MODULUS]) + value
    for coding in (Coding.PLAIN, Coding.BER):
        with suppress(TlvError):
            found = tlv.first(tagged, coding)
            if found.encoded == tagged and found.value.startswith(b"\x00"):
                return found.value[1:]
    raise Refusal(SW.INCORRECT_DATA, "an RSA value is its length, 00, and the number")
