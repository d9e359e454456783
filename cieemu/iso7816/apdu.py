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


class Ins(IntEnum):
    """Instruction bytes of ISO 7816-4, -8 and -9."""

    DEACTIVATE_FILE = 0x04
    VERIFY = 0x20
    MANAGE_SECURITY_ENVIRONMENT = 0x22
    CHANGE_REFERENCE_DATA = 0x24
    PERFORM_SECURITY_OPERATION = 0x2A
    RESET_RETRY_COUNTER = 0x2C
    ACTIVATE_FILE = 0x44
    GENERATE_KEY_PAIR = 0x46
    EXTERNAL_AUTHENTICATE = 0x82
    GET_CHALLENGE = 0x84
    SELECT = 0xA4
    READ_BINARY = 0xB0
    READ_RECORD = 0xB2
    GET_RESPONSE = 0xC0
    UPDATE_BINARY = 0xD6
    PUT_DATA = 0xDA
    UPDATE_RECORD = 0xDC
    CREATE_FILE = 0xE0
    APPEND_RECORD = 0xE2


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
        """In class 00, with P1 and P2 as one number."""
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
        """In the short form if the lengths allow it."""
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
            return data, le[0] or MAX_SHORT_LE if le else None
    elif len(body) == 3:
        return b"", int.from_bytes(body) or MAX_EXTENDED_LE
    elif lc := int.from_bytes(body[:3]):
        data, le = body[3 : 3 + lc], body[3 + lc :]
        if len(data) == lc and len(le) in (0, 2):
            return data, int.from_bytes(le) or MAX_EXTENDED_LE if le else None
    raise Refusal(
        SW.WRONG_LENGTH, f"Lc is {lc}, which does not fit the {len(body)} bytes after the header"
    )


class Response(NamedTuple):
    data: bytes = b""
    status: int = SW.OK
    reason: str = ""
    """Why the card refused. It does not travel with the bytes."""

    @staticmethod
    def refusing(refusal: Refusal) -> "Response":
        return Response(b"", refusal.status, refusal.reason)

    @staticmethod
    def parse(apdu: bytes) -> "Response":
        return Response(apdu[:-STATUS_SIZE], int.from_bytes(apdu[-STATUS_SIZE:]))

    def encode(self) -> bytes:
        return self.data + self.status.to_bytes(STATUS_SIZE)
