"""The reader's endpoints, without I/O. They take whole transfers, as both transports carry them."""

import struct
from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from cieemu.readers.serial import ccid
from cieemu.readers.serial.frames import HEADER, Message
from cieemu.readers.usb.descriptors import (
    BULK_IN,
    BULK_OUT,
    CONFIGURATION,
    IN,
    INTERRUPT_IN,
    MAX_MESSAGE_SIZE,
    PACKET_SIZE,
    Identity,
    descriptors,
)

_MAX_WAITING_READS = 2048  # A UHCI controller may ask for 64 KiB a packet at a time.
_MAX_UNREAD_REPLIES = 16
_NOTIFY_SLOT_CHANGE, _PRESENT, _CHANGED = 0x50, 0x01, 0x02  # CCID 1.1, section 6.3.1.
_ENDPOINT_HALT = 0
_ADDRESSES = (0, IN, BULK_OUT, BULK_IN, INTERRUPT_IN)


class Request(IntEnum):
    """bmRequestType and bRequest (USB 2.0, table 9-3; CCID 1.1, section 5.3)."""

    GET_DEVICE_STATUS = 0x8000
    GET_INTERFACE_STATUS = 0x8100
    GET_ENDPOINT_STATUS = 0x8200
    CLEAR_ENDPOINT_FEATURE = 0x0201
    SET_ENDPOINT_FEATURE = 0x0203
    SET_ADDRESS = 0x0005
    GET_DESCRIPTOR = 0x8006
    GET_CONFIGURATION = 0x8008
    SET_CONFIGURATION = 0x0009
    GET_INTERFACE = 0x810A
    SET_INTERFACE = 0x010B
    ABORT = 0x2101


class Setup(NamedTuple):
    request: int
    """As in `Request`."""
    value: int = 0
    target: int = 0
    """wIndex: an interface, an endpoint or a language."""
    length: int = 0

    @staticmethod
    def parse(packet: bytes) -> "Setup":
        return Setup(int.from_bytes(packet[:2]), *struct.unpack("<3H", packet[2:]))


class Stall(Exception):
    """The device refuses a transfer."""


class _Read(NamedTuple):
    endpoint: int
    size: int


class Device:
    """One attachment to a host. It starts configured, as a device that a server shares does.

    Whoever runs it takes `command` to the firmware, and brings the reply to `finish`.
    """

    def __init__(self, identity: Identity) -> None:
        self.identity = identity
        self.configuration = CONFIGURATION
        self.command: Message | None = None
        """The command that awaits its reply."""
        self._descriptors = descriptors(identity)
        self._reads: dict[int, _Read] = {}
        self._halted: set[int] = set()
        self._received = b""
        self._received_size = 0
        self._replies: deque[bytes] = deque()
        self._has_card = self._card_has_moved = self._last_reply_had_card = False

    def reset(self) -> None:
        """Forget every message under way. Reads wait on, since it is the host that cancels them."""
        self.command, self._received, self._received_size = None, b"", 0
        self._replies.clear()
        self._halted.clear()
        self._card_has_moved = self._has_card  # A host starts by presuming an empty slot.

    def control(self, setup: Setup) -> bytes:
        """A transfer on endpoint 0. No request that the reader knows brings data."""
        if setup.request >> 8 & IN:
            return self._get(setup)[: setup.length]
        if setup.length:
            raise Stall
        self._set(setup)
        return b""

    def write(self, endpoint: int, data: bytes) -> None:
        """A message ends at the length in its header, or at a short packet."""
        self._check(endpoint, among=(BULK_OUT,))
        if len(self._replies) >= _MAX_UNREAD_REPLIES:
            raise Stall
        self._received = (self._received + data)[:MAX_MESSAGE_SIZE]
        self._received_size += len(data)
        if len(self._received) < HEADER.size:
            self._received, self._received_size = b"", 0
            if data:
                raise Stall
            return
        kind, size, slot, sequence, specific = HEADER.unpack_from(self._received)
        may_go_on = bool(data) and len(data) % PACKET_SIZE == 0
        if may_go_on and self._received_size < HEADER.size + size:
            return
        message = Message(kind, slot, sequence, specific, self._received[HEADER.size :])
        is_whole = self._received_size == HEADER.size + size <= MAX_MESSAGE_SIZE
        self._received, self._received_size = b"", 0
        if not is_whole:
            self._refuse(message, ccid.Code.BAD_LENGTH)
        elif self.command:
            self._refuse(message, ccid.Code.SLOT_BUSY)
        else:
            self.command = message

    def read(self, number: int, endpoint: int, size: int) -> None:
        """Start a read, which waits for data. `completed_reads` gives it back by its number."""
        self._check(endpoint, among=(BULK_IN, INTERRUPT_IN))
        if number in self._reads or len(self._reads) >= _MAX_WAITING_READS:
            raise Stall
        self._reads[number] = _Read(endpoint, size)

    def cancel(self, number: int) -> bool:
        """Returns whether that read was still waiting."""
        return self._reads.pop(number, None) is not None

    def completed_reads(self) -> Iterator[tuple[int, bytes]]:
        for number, (endpoint, size) in list(self._reads.items()):
            data = self._take_reply(size) if endpoint == BULK_IN else self.take_notification()
            if data is not None:
                del self._reads[number]
                yield number, data[:size]

    def finish(self, command: Message, reply: Message) -> None:
        """Send the firmware's reply, unless a reset has come between."""
        if command is self.command:
            self.command = None
            self._last_reply_had_card = ccid.shows_card(reply)
            self._replies.append(reply.encode())

    def ask_for_time(self) -> None:
        if self.command and not self._replies:
            self._replies.append(ccid.time_extension(self.command).encode())

    def sense_card(self, is_present: bool) -> None:
        if is_present != self._has_card:
            self._has_card, self._card_has_moved = is_present, True

    def take_notification(self) -> bytes | None:
        """What the interrupt endpoint has to send."""
        if not self._card_has_moved:
            return None
        self._card_has_moved = False
        return bytes([_NOTIFY_SLOT_CHANGE, _CHANGED | (_PRESENT if self._has_card else 0)])

    def repeat_notification(self) -> None:
        """Notify again of a move that no reply has shown to the host since."""
        if self._last_reply_had_card != self._has_card:
            self._card_has_moved = True

    def _take_reply(self, size: int) -> bytes | None:
        if not self._replies:
            return None
        reply = self._replies.popleft()
        data, rest = reply[:size], reply[size:]
        # Only a short packet ends a reply. If the read is full before one, an empty one follows.
        if rest or (data and len(data) == size and size % PACKET_SIZE == 0):
            self._replies.appendleft(rest)
        return data

    def _refuse(self, message: Message, code: ccid.Code) -> None:
        self._replies.append(ccid.refusal(message, code, has_card=self._has_card).encode())

    def _check(self, endpoint: int, among: tuple[int, ...]) -> None:
        if not self.configuration or endpoint not in among or endpoint in self._halted:
            raise Stall

    def _get(self, setup: Setup) -> bytes:
        match setup:
            case Setup(Request.GET_DESCRIPTOR) if divmod(setup.value, 256) in self._descriptors:
                return self._descriptors[divmod(setup.value, 256)]
            case Setup(Request.GET_DEVICE_STATUS) | Setup(Request.GET_INTERFACE_STATUS, target=0):
                return bytes(2)
            case Setup(Request.GET_ENDPOINT_STATUS) if setup.target in _ADDRESSES:
                return struct.pack("<H", setup.target in self._halted)
            case Setup(Request.GET_CONFIGURATION):
                return bytes([self.configuration])
            case Setup(Request.GET_INTERFACE, target=0) if self.configuration:
                return bytes(1)
        raise Stall

    def _set(self, setup: Setup) -> None:
        names_halt = setup.value == _ENDPOINT_HALT and setup.target in _ADDRESSES
        match setup:
            case Setup(Request.SET_CONFIGURATION) if setup.value in (0, CONFIGURATION):
                self.configuration = setup.value
                self.reset()
            case Setup(Request.SET_INTERFACE, value=0, target=0) if self.configuration:
                self._halted.clear()
            case Setup(Request.CLEAR_ENDPOINT_FEATURE) if names_halt:
                self._halted.discard(setup.target)
            case Setup(Request.SET_ENDPOINT_FEATURE) if names_halt:
                self._halted.add(setup.target)
            case Setup(Request.ABORT, target=0) if setup.value & 0xFF == 0:  # The slot.
                self.command = None  # The card finishes it, but its reply is dropped.
            case Setup(Request.SET_ADDRESS):
                pass
            case _:
                raise Stall
