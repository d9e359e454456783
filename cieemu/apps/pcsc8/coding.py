"""Instruction bytes, identifiers and tags, and the reading of a data field."""

from enum import IntEnum
from typing import TypeVar

from cieemu.iso7816 import fields
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import SW, Refusal

Choice = TypeVar("Choice", bound=IntEnum)

CHALLENGE_SIZE = 20
NAME_SIZE = 10
CODE_SIZES = range(4, 17)
PASS_SIZES = range(8, 21)
KEY_BITS = range(512, 1025)
VERSION_BITS = 3
"""The low bits of a key's id. The high five are its set."""
SM_REQUIREMENT = 0x8C
"""The FCP tag that says what secure messaging a file needs."""


class VendorIns(IntEnum):
    """The instructions for which ISO 7816 has none."""

    LOAD_PUB_KEY = 0x50
    LOAD_PRI_KEY = 0x52
    GET_PUBLIC_KEY = 0x54
    DELETE_KEY = 0x56
    LOAD_DATA = 0x58
    LOAD_VERIFY_KEY = 0x5A
    LOAD_EXPORT_KEY = 0x5C
    USER_AUTH = 0x8A


class Algorithm(IntEnum):
    RSA_SIGN = 1
    DSA = 2
    RSA_EXCHANGE = 3
    DIFFIE_HELLMAN = 4
    USER_SECRET = 5
    TWO_WAY_SECRET = 6
    APP = 7
    ICC = 8


class Hash(IntEnum):
    SHA1 = 0x11
    MD5 = 0x12


class Component(IntEnum):
    """Section 5.3."""

    P = 0x02
    Q = 0x04
    COEFFICIENT = 0x06
    DP = 0x08
    DQ = 0x0A
    D = 0x0C
    E = 0x12
    N = 0x14
    H = 0x1A
    J0 = 0x1C
    DSA_P = 0x42
    DSA_X = 0x44
    DSA_Q = 0x46
    DSA_G = 0x48
    DSA_Y = 0x52
    DH_N = 0x72
    DH_G = 0x74
    RESOURCE = 0xA2
    NAME = 0xA4
    PASS = 0xA6
    CLIENT_NAME = 0xA8
    """This tag is not in the text. It holds cConst1 of section 3.1.2, and NAME holds sConst1."""


def one_of(number: int, *allowed: Choice, status: int = SW.INCORRECT_P1_P2) -> Choice:
    for each in allowed:
        if each == number:
            return each
    names = ", ".join(f"{each:02X} ({each.name})" for each in allowed)
    raise Refusal(status, f"expected {names}, not {number:02X}")


def algorithm_in_p1(command: Command, *allowed: Algorithm) -> Algorithm:
    """Reads P1 of a command that names no key, and whose P2 must therefore be 00."""
    if command.p2:
        raise Refusal(SW.INCORRECT_P1_P2, "P2 is 00")
    return one_of(command.p1, *allowed)


class Fields(fields.Fields):
    def choice(self, *allowed: Choice) -> Choice:
        return one_of(self.number(), *allowed, status=SW.INCORRECT_DATA)
