"""usbredir 0.7, on the side that has the device. QEMU's usb-redir is the other."""

import struct
from collections.abc import Sequence
from enum import IntEnum, IntFlag

from cieemu.readers.usb import descriptors
from cieemu.readers.usb.descriptors import BULK_IN, IN, INTERRUPT_IN, Endpoint, TransferType
from cieemu.readers.usb.device import Device, Request, Setup, Stall
from cieemu.readers.usb.transport import MAX_TRANSFER_SIZE, Claim, Transport

_SHORT_HEADER, _LONG_HEADER = struct.Struct("<3I"), struct.Struct("<2IQ")
_HELLO = struct.Struct("<64sI")
_NAME_SIZE = 64
_CONTROL = struct.Struct("<4B3H")
_BULK = struct.Struct("<2BHI")
_INTERRUPT = struct.Struct("<2BH")
_TABLE_SIZE, _FIRST_INPUT, _UNUSED = 32, 16, 0xFF
_FULL_SPEED = 1


class Capability(IntFlag):
    """Each changes a packet's layout if both sides have it. xHCI needs the last three."""

    DEVICE_VERSION = 1 << 1
    MAX_PACKET_SIZE = 1 << 4
    IDS_OF_64_BITS = 1 << 5
    BULK_LENGTH_OF_32_BITS = 1 << 6


_OUR_CAPABILITIES = Capability(sum(Capability))


class Packet(IntEnum):
    HELLO = 0
    DEVICE_CONNECT = 1
    RESET = 3
    INTERFACE_INFO = 4
    ENDPOINT_INFO = 5
    SET_CONFIGURATION = 6
    GET_CONFIGURATION = 7
    CONFIGURATION_STATUS = 8
    SET_ALT_SETTING = 9
    GET_ALT_SETTING = 10
    ALT_SETTING_STATUS = 11
    START_INTERRUPTS = 15
    STOP_INTERRUPTS = 16
    INTERRUPTS_STATUS = 17
    CANCEL = 21
    CONTROL = 100
    BULK = 101
    INTERRUPT = 103


class Status(IntEnum):
    SUCCESS = 0
    CANCELLED = 1
    INVALID = 2
    STALL = 4


class UsbRedir(Transport):
    """A connection carries one device, the first of `identities`."""

    def __init__(self, identities: Sequence[descriptors.Identity], claim: Claim) -> None:
        super().__init__(identities, claim)
        self._shared = Capability(0)
        self._header = _SHORT_HEADER
        self._bulk_header_size = _BULK.size
        self._sends_interrupts = False
        self._send(Packet.HELLO, 0, _HELLO.pack(b"cieemu", _OUR_CAPABILITIES))

    def _handle_packet(self, data: bytes) -> int:
        if len(data) < (start := self._header.size):
            return 0
        kind, size, number = self._header.unpack_from(data)
        if size > MAX_TRANSFER_SIZE:
            self.has_ended = True
            return 0
        end: int = start + size
        if len(data) < end:
            return 0
        body = data[start:end]
        if self.device:
            self._dispatch(self.device, kind, number, body)
        elif kind == Packet.HELLO and size >= _NAME_SIZE:
            self._connect(int.from_bytes(body[_NAME_SIZE : _HELLO.size], "little"))
        else:
            self.has_ended = True
        return end

    def _connect(self, capabilities: int) -> None:
        self.device = self._claim(0)
        if self.device is None:
            self.has_ended = True
            return
        self._shared = Capability(capabilities & _OUR_CAPABILITIES.value)
        if Capability.IDS_OF_64_BITS in self._shared:
            self._header = _LONG_HEADER
        if Capability.BULK_LENGTH_OF_32_BITS in self._shared:
            self._bulk_header_size += 2  # The length's upper half comes last.
        self._describe()
        identity = self.device.identity
        body = struct.pack("<B3x2H", _FULL_SPEED, identity.vendor, identity.product)
        if Capability.DEVICE_VERSION in self._shared:
            body += struct.pack("<H", descriptors.RELEASE)
        self._send(Packet.DEVICE_CONNECT, 0, body)

    def _describe(self) -> None:
        zeros = bytes(_TABLE_SIZE)
        classes = bytes([descriptors.SMART_CARD_CLASS]) + zeros[1:]
        interfaces = struct.pack("<I", 1) + zeros + classes + zeros + zeros
        self._send(Packet.INTERFACE_INFO, 0, interfaces)
        types, intervals, sizes = [_UNUSED] * _TABLE_SIZE, list(zeros), list(zeros)
        control = [Endpoint(way, TransferType.CONTROL, descriptors.PACKET_SIZE) for way in (0, IN)]
        for address, transfer_type, size, interval in (*control, *descriptors.ENDPOINTS):
            index = address - IN + _FIRST_INPUT if address & IN else address
            types[index], intervals[index], sizes[index] = transfer_type, interval, size
        endpoints = bytes(types) + bytes(intervals) + zeros
        if Capability.MAX_PACKET_SIZE in self._shared:
            endpoints += struct.pack(f"<{_TABLE_SIZE}H", *sizes)
        self._send(Packet.ENDPOINT_INFO, 0, endpoints)

    def _dispatch(self, device: Device, kind: int, number: int, body: bytes) -> None:
        match kind, len(body):
            case Packet.BULK, size if size >= self._bulk_header_size:
                self._bulk(device, number, body)
            case Packet.CONTROL, size if size >= _CONTROL.size:
                self._control(device, number, body)
            case Packet.CANCEL, 0:
                if device.cancel(number):
                    self._send_bulk(number, BULK_IN, Status.CANCELLED)
            case Packet.RESET, 0:
                device.reset()
            case (Packet.SET_CONFIGURATION, 1) | (Packet.GET_CONFIGURATION, 0):
                self._configuration(device, number, body)
            case (Packet.SET_ALT_SETTING, 2) | (Packet.GET_ALT_SETTING, 1):
                setup = Setup(Request.SET_INTERFACE, value=body[-1], target=body[0])
                if kind == Packet.GET_ALT_SETTING:
                    setup = Setup(Request.GET_INTERFACE, target=body[0])
                status, _ = _try_control(device, setup)
                self._send(Packet.ALT_SETTING_STATUS, number, bytes([status, body[0], 0]))
            case ((Packet.START_INTERRUPTS | Packet.STOP_INTERRUPTS), 1):
                self._interrupts(device, number, body[0], start=kind == Packet.START_INTERRUPTS)
            case _:
                self.has_ended = True

    def _configuration(self, device: Device, number: int, wanted: bytes) -> None:
        status = Status.SUCCESS
        if wanted:
            status, _ = _try_control(device, Setup(Request.SET_CONFIGURATION, value=wanted[0]))
            self._describe()
        self._send(Packet.CONFIGURATION_STATUS, number, bytes([status, device.configuration]))

    def _interrupts(self, device: Device, number: int, endpoint: int, *, start: bool) -> None:
        status = Status.INVALID
        if endpoint == INTERRUPT_IN:
            status, self._sends_interrupts = Status.SUCCESS, start
            if start:  # When QEMU stops, it drops the notifications that its guest has not read.
                device.repeat_notification()
        self._send(Packet.INTERRUPTS_STATUS, number, bytes([status, endpoint]))

    def _control(self, device: Device, number: int, body: bytes) -> None:
        endpoint, request, request_type, _, value, index, length = _CONTROL.unpack_from(body)
        status, data = Status.INVALID, b""
        if endpoint == request_type & IN:
            setup = Setup(request_type << 8 | request, value, index, length)
            status, data = _try_control(device, setup)
        header = _CONTROL.pack(endpoint, request, request_type, status, value, index, len(data))
        self._send(Packet.CONTROL, number, header + data)

    def _bulk(self, device: Device, number: int, body: bytes) -> None:
        endpoint, _, size, stream = _BULK.unpack_from(body)
        size += int.from_bytes(body[_BULK.size : self._bulk_header_size], "little") << 16
        data = body[self._bulk_header_size :]
        try:
            if stream or endpoint == INTERRUPT_IN or len(data) != (0 if endpoint & IN else size):
                self._send_bulk(number, endpoint, Status.INVALID)
            elif endpoint & IN:
                device.read(number, endpoint, size)
            else:
                device.write(endpoint, data)
                self._send_bulk(number, endpoint, Status.SUCCESS, size)
        except Stall:
            self._send_bulk(number, endpoint, Status.STALL)

    def _complete_reads(self, device: Device) -> None:
        for number, data in device.completed_reads():
            self._send_bulk(number, BULK_IN, Status.SUCCESS, len(data), data)
        if self._sends_interrupts and (event := device.take_notification()):
            header = _INTERRUPT.pack(INTERRUPT_IN, Status.SUCCESS, len(event))
            self._send(Packet.INTERRUPT, 0, header + event)

    def _send_bulk(
        self, number: int, endpoint: int, status: Status, size: int = 0, data: bytes = b""
    ) -> None:
        upper, lower = divmod(size, 1 << 16)
        header = _BULK.pack(endpoint, status, lower, 0) + upper.to_bytes(2, "little")
        self._send(Packet.BULK, number, header[: self._bulk_header_size] + data)

    def _send(self, kind: Packet, number: int, body: bytes) -> None:
        self._output.append(self._header.pack(kind, len(body), number) + body)


def _try_control(device: Device, setup: Setup) -> tuple[Status, bytes]:
    try:
        return Status.SUCCESS, device.control(setup)
    except Stall:
        return Status.STALL, b""
