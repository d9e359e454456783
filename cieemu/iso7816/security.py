"""The parameters and tags of the security commands (ISO 7816-4 section 7.5, and ISO 7816-8)."""

from collections.abc import Mapping
from enum import IntEnum

from cieemu.crypto.groups import Group
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import MAX_EXTENDED_LE, MAX_SHORT_LE, Command
from cieemu.iso7816.status import SW, Refusal

MSE_RESTORE = 0xF3  # A value of P1.


class Mse(IntEnum):
    """P1-P2 of MANAGE SECURITY ENVIRONMENT."""

    SET_AT_FOR_INTERNAL = 0x41A4
    SET_KAT = 0x41A6
    SET_DST_FOR_SIGNING = 0x41B6
    SET_CT_FOR_DECIPHERING = 0x41B8
    SET_AT_FOR_EXTERNAL = 0x81A4
    SET_DST_FOR_VERIFICATION = 0x81B6
    SET_AT_FOR_MUTUAL = 0xC1A4


class Pso(IntEnum):
    """P1-P2 of PERFORM SECURITY OPERATION."""

    VERIFY_SIGNATURE = 0x00A8
    VERIFY_PLAIN_CERTIFICATE = 0x00AE
    VERIFY_CERTIFICATE = 0x00BE
    DECIPHER = 0x8086
    ENCIPHER = 0x8680
    HASH = 0x9080
    COMPUTE_SIGNATURE = 0x9E9A


class Crt(IntEnum):
    """Control reference templates, and the objects in them."""

    ALGORITHM = 0x80
    FILE = 0x81
    DF_NAME = 0x82
    PUBLIC_KEY = 0x83  # It also names a secret key.
    PRIVATE_KEY = 0x84
    EPHEMERAL_KEY = 0x91
    AUTHENTICATION = 0xA4
    KEY_AGREEMENT = 0xA6


class Cv(IntEnum):
    """The objects of card-verifiable certificates."""

    OID = 0x06
    AUTHORITY = 0x42
    MODULUS = 0x81
    EXPONENT = 0x82
    HOLDER = 0x5F20
    EXPIRES = 0x5F24
    EFFECTIVE = 0x5F25
    PROFILE = 0x5F29
    SIGNATURE = 0x5F37
    REMAINDER = 0x5F38
    AUTHORISATION = 0x5F4C
    CERTIFICATE = 0x7F21
    PUBLIC_KEY = 0x7F49
    AUTHORISATION_TEMPLATE = 0x7F4C
    BODY = 0x7F4E


def crt(fields: Mapping[Crt, int | bytes]) -> bytes:
    """Encode the objects of a control reference template. A number takes one byte."""
    return tlv.join({tag: bytes([v]) if isinstance(v, int) else v for tag, v in fields.items()})


def challenge(command: Command, size: int, random: Randomness) -> bytes:
    """Answer GET CHALLENGE on a card whose challenges all have `size` bytes."""
    if command.data or command.le not in (size, MAX_SHORT_LE, MAX_EXTENDED_LE):
        raise Refusal(SW.WRONG_LENGTH, f"a challenge has {size} bytes")
    return random(size)


def check_public_key(group: Group, key: bytes) -> None:
    try:
        group.check(key)
    except ValueError as error:
        raise Refusal(SW.INCORRECT_DATA, f"the terminal's public key is unfit: {error}") from None
