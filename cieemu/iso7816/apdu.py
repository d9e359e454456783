"""Commands and responses: the four cases of ISO 7816-3 section 12.1, short and extended."""

from enum import IntEnum
from typing import NamedTuple

from cieemu.iso7816.status import SW, Refusal

HEADER_SIZE = 4
STATUS_SIZE = 2
MAX_SHORT_LC = 255
MAX_SHORT_LE = 256
MAX_EXTENDED_LC = 65535
MAX_EXTENDED_LE = 65536
MAX_COMMAND_SIZE = HEADER_SIZE + 3 + MAX_EXTENDED_LC + 2

# Bits of the class byte.
CLA_PROPRIETARY = 0x80
CLA_FURTHER_CHANNELS = 0x40
CLA_CHAINING = 0x10
CLA_SECURE_MESSAGING = 0x0C
CLA_CHANNEL = 0x03
INTERINDUSTRY_CLASSES = (0, CLA_CHAINING, CLA_SECURE_MESSAGING, CLA_CHAINING | CLA_SECURE_MESSAGING)


class Ins(IntEnum):
    """Instruction bytes of ISO 7816-4, -8 and -9."""

    DEACTIVATE_FILE = 0x04
    ERASE_BINARY = 0x0E
    VERIFY = 0x20
    MANAGE_SECURITY_ENVIRONMENT = 0x22
    CHANGE_REFERENCE_DATA = 0x24
    PERFORM_SECURITY_OPERATION = 0x2A
    RESET_RETRY_COUNTER = 0x2C
    ACTIVATE_FILE = 0x44
    GENERATE_KEY_PAIR = 0x46
    GENERATE_KEY_PAIR_ODD = 0x47
    EXTERNAL_AUTHENTICATE = 0x82
    GET_CHALLENGE = 0x84
    GENERAL_AUTHENTICATE = 0x86
    INTERNAL_AUTHENTICATE = 0x88
    SELECT = 0xA4
    READ_BINARY = 0xB0
    READ_BINARY_ODD = 0xB1
    READ_RECORD = 0xB2
    GET_RESPONSE = 0xC0
    ENVELOPE = 0xC2
    GET_DATA = 0xCA
    GET_DATA_ODD = 0xCB
    WRITE_BINARY = 0xD0
    UPDATE_BINARY = 0xD6
    UPDATE_BINARY_ODD = 0xD7
    PUT_DATA = 0xDA
    PUT_DATA_ODD = 0xDB
    UPDATE_RECORD = 0xDC
    CREATE_FILE = 0xE0
    APPEND_RECORD = 0xE2
    DELETE_FILE = 0xE4
    TERMINATE_DF = 0xE6
    TERMINATE_EF = 0xE8
    TERMINATE_CARD = 0xFE

    @property
    def title(self) -> str:
        return self.name.removesuffix("_ODD").replace("_", " ")


class Command(NamedTuple):
    cla: int
    ins: int
    p1: int
    p2: int
    data: bytes = b""
    le: int | None = None
    """The most bytes expected: a zero Le field means 256, or 65536 if extended."""

    @property
    def header(self) -> bytes:
        return bytes(self[:4])

    @property
    def p1p2(self) -> int:
        return self.p1 << 8 | self.p2

    @staticmethod
    def of(ins: int, p1p2: int, data: bytes = b"", le: int | None = None) -> "Command":
        """Builds a command of class 00, with P1 and P2 as one number."""
        return Command(0, ins, p1p2 >> 8, p1p2 & 0xFF, data, le)

    @staticmethod
    def parse(apdu: bytes) -> "Command":
        size = len(apdu) - HEADER_SIZE
        if size < 0:
            raise Refusal(SW.WRONG_LENGTH, f"a command has at least 4 bytes, not {len(apdu)}")
        if size == 0:
            return Command(apdu[0], apdu[1], apdu[2], apdu[3])
        if size == 1:
            return Command(apdu[0], apdu[1], apdu[2], apdu[3], b"", apdu[4] or MAX_SHORT_LE)
        return Command(apdu[0], apdu[1], apdu[2], apdu[3], *_parse_body(apdu[HEADER_SIZE:]))

    def encode(self) -> bytes:
        """Uses the short form if the lengths allow it."""
        extended = len(self.data) > MAX_SHORT_LC or (self.le or 0) > MAX_SHORT_LE
        width = 2 if extended else 1
        body = len(self.data).to_bytes(width) + self.data if self.data else b""
        if self.le is not None:
            body += (self.le % 256**width).to_bytes(width)
        return self.header + (b"\x00" if extended else b"") + body


def _parse_body(body: bytes) -> tuple[bytes, int | None]:
    """The data and Le of a command that is neither case 1 nor short case 2."""
    if lc := body[0]:
        data, le = body[1 : 1 + lc], body[1 + lc :]
        if len(data) == lc and len(le) <= 1:
            return data, (le[0] or MAX_SHORT_LE) if le else None
    elif len(body) == 3:
        return b"", int.from_bytes(body) or MAX_EXTENDED_LE
    elif lc := int.from_bytes(body[:3]):
        data, le = body[3 : 3 + lc], body[3 + lc :]
        if len(data) == lc and len(le) in (0, 2):
            return data, (int.from_bytes(le) or MAX_EXTENDED_LE) if le else None
    raise Refusal(
        SW.WRONG_LENGTH, f"Lc is {lc}, which does not fit the {len(body)} bytes after the header"
    )


class Response(NamedTuple):
    data: bytes = b""
    status: int = SW.OK
    reason: str = ""
    """Why the card refused. It does not travel with the bytes."""
    plain: "Plain | None" = None
    """What secure messaging hid, for traces."""

    @staticmethod
    def refusing(refusal: Refusal) -> "Response":
        return Response(b"", refusal.status, refusal.reason)

    @staticmethod
    def parse(apdu: bytes) -> "Response":
        return Response(apdu[:-STATUS_SIZE], int.from_bytes(apdu[-STATUS_SIZE:]))

    def encode(self) -> bytes:
        return self.data + self.status.to_bytes(STATUS_SIZE)


class Plain(NamedTuple):
    command: Command
    response: Response
