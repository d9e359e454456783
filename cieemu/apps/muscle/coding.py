"""The numbers on the wire (sections 2.1 to 2.4), and the reading of a command's fields."""

from enum import IntEnum

from cieemu.iso7816 import fields
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import Refusal

AID = bytes.fromhex("A00000000101")
CLA = 0xB0
SHORT, LONG = 2, 4
MAX_SHORT = 0xFFFF
INPUT_OBJECT, OUTPUT_OBJECT = bytes.fromhex("FFFFFFFE"), bytes.fromhex("FFFFFFFF")
BLOB_ENC_PLAIN = 0x00
NO_PARTNER = 0xFF


class Ins(IntEnum):
    ISO_VERIFY = 0x20
    SETUP = 0x2A
    GENERATE_KEY_PAIR = 0x30
    IMPORT_KEY = 0x32
    EXPORT_KEY = 0x34
    COMPUTE_CRYPT = 0x36
    EXT_AUTHENTICATE = 0x38
    LIST_KEYS = 0x3A
    GET_STATUS = 0x3C
    CREATE_PIN = 0x40
    VERIFY_PIN = 0x42
    CHANGE_PIN = 0x44
    UNBLOCK_PIN = 0x46
    LIST_PINS = 0x48
    DELETE_OBJECT = 0x52
    WRITE_OBJECT = 0x54
    READ_OBJECT = 0x56
    LIST_OBJECTS = 0x58
    CREATE_OBJECT = 0x5A
    LOGOUT_ALL = 0x60
    GET_CHALLENGE = 0x62
    SELECT = 0xA4
    GET_RESPONSE = 0xC0


class Status(IntEnum):
    NO_MEMORY_LEFT = 0x9C01
    AUTH_FAILED = 0x9C02
    OPERATION_NOT_ALLOWED = 0x9C03
    UNSUPPORTED_FEATURE = 0x9C05
    UNAUTHORIZED = 0x9C06
    OBJECT_NOT_FOUND = 0x9C07
    OBJECT_EXISTS = 0x9C08
    INCORRECT_ALG = 0x9C09
    SIGNATURE_INVALID = 0x9C0B
    IDENTITY_BLOCKED = 0x9C0C
    UNSPECIFIED_ERROR = 0x9C0D
    INVALID_PARAMETER = 0x9C0E
    APPLET_INVALID_PARAMETER = 0x9C0F
    INCORRECT_P1 = 0x9C10
    INCORRECT_P2 = 0x9C11
    INCORRECT_LE = 0x9C12
    SEQUENCE_END = 0x9C12
    """The MuscleApplet uses 9C12 for the end of a listing."""


class Algorithm(IntEnum):
    """These are the specification's numbers. The MuscleApplet's are one lower."""

    RSA = 0x01
    RSA_CRT = 0x02
    DSA = 0x03


class Option(IntEnum):
    DEFAULT = 0x00
    RSA_PUB_EXP = 0x01
    DSA_SET_GPQ = 0x02


class Operation(IntEnum):
    INIT = 0x01
    PROCESS = 0x02
    FINAL = 0x03


class Mode(IntEnum):
    """These are the specification's numbers. The MuscleApplet's two for RSA are one lower."""

    RSA_NO_PAD = 0x01
    RSA_PAD_PKCS1 = 0x02
    DSA_SHA = 0x10
    DES_CBC_NOPAD = 0x20
    DES_ECB_NOPAD = 0x21


class Direction(IntEnum):
    SIGN = 0x01
    VERIFY = 0x02
    ENCRYPT = 0x03
    DECRYPT = 0x04


class Location(IntEnum):
    APDU = 0x01
    OBJECT = 0x02


class Sequence(IntEnum):
    RESET = 0x00
    NEXT = 0x01


def chunk(data: bytes) -> bytes:
    """Encodes a DataChunk or a big number: two bytes of length, and then the data."""
    return len(data).to_bytes(SHORT) + data


def invalid(reason: str) -> Refusal:
    return Refusal(Status.INVALID_PARAMETER, reason)


def require_p1(command: Command, *allowed: int) -> None:
    if command.p1 not in allowed:
        raise Refusal(Status.INCORRECT_P1, f"this command has no P1 {command.p1:02X}")


def require_p2(command: Command, *allowed: int) -> None:
    if command.p2 not in allowed:
        raise Refusal(Status.INCORRECT_P2, f"this command has no P2 {command.p2:02X}")


def require_no_parameters(command: Command) -> None:
    require_p1(command, 0)
    require_p2(command, 0)


class Fields(fields.Fields):
    status = Status.INVALID_PARAMETER
    length_size = SHORT

    def __init__(self, data: bytes, *, roomy: bool = False) -> None:
        """`roomy` allows unread bytes at the end, as the input object may have."""
        super().__init__(data)
        self._roomy = roomy

    def end(self) -> None:
        if not self._roomy:
            super().end()
