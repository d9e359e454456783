"""What the reader says of itself (USB 2.0, section 9.6; CCID 1.1, section 5.1)."""

import re
import struct
from enum import IntEnum
from typing import NamedTuple

from cieemu.errors import ReaderError

BULK_OUT, BULK_IN, INTERRUPT_IN = 0x01, 0x82, 0x83
IN = 0x80
"""The bit of an endpoint's address, or of a request's type, that means "to the host"."""
PACKET_SIZE = 64
MAX_MESSAGE_SIZE = 271
"""A CCID header and the longest T=0 command. Longer APDUs travel as chains of T=1 blocks."""
CONFIGURATION = 1
SMART_CARD_CLASS = 0x0B
RELEASE = 0x0100

_USB_2_0, _CCID_1_1 = 0x0200, 0x0110
_US_ENGLISH = 0x0409
_MANUFACTURER, _PRODUCT, _SERIAL_NUMBER = 1, 2, 3  # The indexes of the strings.
_BUS_POWERED, _100_MA = 0x80, 50
_ALL_VOLTAGES, _T0_AND_T1 = 0x07, 0x03
_CLOCK_KHZ, _DEFAULT_RATE, _HIGHEST_RATE, _MAX_IFSD = 4000, 10752, 344086, 254
_FEATURES = 0x00010230  # Exchanges TPDUs, takes any NAD, and sets its own clock and rate.


class Kind(IntEnum):
    DEVICE = 1
    CONFIGURATION = 2
    STRING = 3
    INTERFACE = 4
    ENDPOINT = 5
    SMART_CARD = 0x21


class TransferType(IntEnum):
    CONTROL = 0
    BULK = 2
    INTERRUPT = 3


class Endpoint(NamedTuple):
    address: int
    transfer_type: TransferType
    packet_size: int
    interval: int = 0


ENDPOINTS = (
    Endpoint(BULK_OUT, TransferType.BULK, PACKET_SIZE),
    Endpoint(BULK_IN, TransferType.BULK, PACKET_SIZE),
    Endpoint(INTERRUPT_IN, TransferType.INTERRUPT, packet_size=8, interval=16),
)


class Identity(NamedTuple):
    vendor: int
    product: int
    serial_number: str

    @staticmethod
    def of(ids: str, serial_number: str) -> "Identity":
        if not (found := re.fullmatch("([0-9a-fA-F]{4}):([0-9a-fA-F]{4})", ids)):
            raise ReaderError(f"USB ids are VENDOR:PRODUCT, four hex digits each, not {ids!r}")
        return Identity(int(found[1], 16), int(found[2], 16), serial_number)


def descriptors(identity: Identity) -> dict[tuple[int, int], bytes]:
    """Each descriptor that a host can ask for, by its type and index."""
    texts = {
        _MANUFACTURER: "cieemu",
        _PRODUCT: "TEST smart card reader",
        _SERIAL_NUMBER: identity.serial_number,
    }
    found: dict[tuple[int, int], bytes] = {
        (Kind.DEVICE, 0): _device(identity),
        (Kind.CONFIGURATION, 0): _configuration(),
        (Kind.STRING, 0): _descriptor(Kind.STRING, struct.pack("<H", _US_ENGLISH)),
    }
    for index, text in texts.items():
        found[Kind.STRING, index] = _descriptor(Kind.STRING, text.encode("utf-16-le"))
    return found


def _descriptor(kind: Kind, *fields: bytes) -> bytes:
    body = b"".join(fields)
    return bytes([2 + len(body), kind]) + body


def _device(identity: Identity) -> bytes:
    return _descriptor(
        Kind.DEVICE,
        struct.pack("<H3xB", _USB_2_0, PACKET_SIZE),  # The class is left to the interface.
        struct.pack("<3H", identity.vendor, identity.product, RELEASE),
        bytes([_MANUFACTURER, _PRODUCT, _SERIAL_NUMBER]),
        bytes([1]),  # One configuration.
    )


def _configuration() -> bytes:
    parts = _descriptor(Kind.INTERFACE, struct.pack("<2x2B3x", len(ENDPOINTS), SMART_CARD_CLASS))
    parts += _smart_card()
    for endpoint in ENDPOINTS:
        parts += _descriptor(Kind.ENDPOINT, struct.pack("<2BHB", *endpoint))
    fields = struct.Struct("<H2Bx2B")
    total_size, interfaces = 2 + fields.size + len(parts), 1
    head = fields.pack(total_size, interfaces, CONFIGURATION, _BUS_POWERED, _100_MA)
    return _descriptor(Kind.CONFIGURATION, head) + parts


def _smart_card() -> bytes:
    return _descriptor(
        Kind.SMART_CARD,
        struct.pack("<HxBI", _CCID_1_1, _ALL_VOLTAGES, _T0_AND_T1),  # The last slot is 0.
        struct.pack("<2Ix", _CLOCK_KHZ, _CLOCK_KHZ),
        struct.pack("<2Ix", _DEFAULT_RATE, _HIGHEST_RATE),
        struct.pack("<I8x", _MAX_IFSD),  # No synchronous protocols, and no motor.
        struct.pack("<2I", _FEATURES, MAX_MESSAGE_SIZE),
        struct.pack("<5xB", 1),  # No display and no keys; one command at a time.
    )
