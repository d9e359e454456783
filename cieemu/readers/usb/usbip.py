"""The server's side of USB/IP 1.1.1 (Linux's Documentation/usb/usbip_protocol.rst)."""

import struct
from enum import IntEnum

from cieemu.readers.usb.descriptors import CONFIGURATION, IN, RELEASE, SMART_CARD_CLASS
from cieemu.readers.usb.device import Device, Setup, Stall
from cieemu.readers.usb.transport import MAX_TRANSFER_SIZE, Transport

_VERSION = 0x0111
_OPERATION = struct.Struct(">2HI")
_BUS_ID_SIZE = 32
_RECORD = struct.Struct(">256s32s3I3H3x3B")
_INTERFACE = bytes([SMART_CARD_CLASS, 0, 0, 0])
_BUS, _FULL_SPEED = 1, 2
# Command, number, direction, endpoint; flags or the number to unlink; size, packets, setup.
_COMMAND = struct.Struct(">2I4x4I4xI4x8s")
_RETURN = struct.Struct(">2I12xiI20x")
_NOT_ISOCHRONOUS = (0, 0xFFFFFFFF)
_LAST_ENDPOINT = 15
_STALLED, _UNLINKED = -32, -104  # Linux's EPIPE and ECONNRESET, whatever system we run on.
_RESET_PORT = Setup(request=0x2303, value=4)  # A request to a hub, which the server stands in for.


class Operation(IntEnum):
    LIST = 0x8005
    LIST_REPLY = 0x0005
    IMPORT = 0x8003
    IMPORT_REPLY = 0x0003


class Status(IntEnum):
    OK = 0
    DEVICE_BUSY = 2
    NO_DEVICE = 4


class Command(IntEnum):
    SUBMIT = 1
    UNLINK = 2
    SUBMIT_REPLY = 3
    UNLINK_REPLY = 4


def bus_id(index: int) -> str:
    return f"{_BUS}-{index + 1}"


class UsbIp(Transport):
    @property
    def is_owed_input(self) -> bool:
        return self.device is None or super().is_owed_input

    def _handle_packet(self, data: bytes) -> int:
        return self._command(self.device, data) if self.device else self._operation(data)

    def _operation(self, data: bytes) -> int:
        if len(data) < _OPERATION.size:
            return 0
        version, operation, _ = _OPERATION.unpack_from(data)
        if (version, operation) == (_VERSION, Operation.IMPORT):
            if len(data) < (end := _OPERATION.size + _BUS_ID_SIZE):
                return 0
            self._import(data[_OPERATION.size : end].partition(b"\0")[0])
            return end
        if (version, operation) == (_VERSION, Operation.LIST):
            count = len(self._identities)
            records = b"".join(self._record(index) + _INTERFACE for index in range(count))
            self._reply(Operation.LIST_REPLY, Status.OK, count.to_bytes(4) + records)
        self.has_ended = True
        return _OPERATION.size

    def _import(self, wanted: bytes) -> None:
        indexes = {bus_id(index).encode(): index for index in range(len(self._identities))}
        if wanted not in indexes:
            self._reply(Operation.IMPORT_REPLY, Status.NO_DEVICE)
        elif device := self._claim(indexes[wanted]):
            self.device = device
            self._reply(Operation.IMPORT_REPLY, Status.OK, self._record(indexes[wanted]))
        else:
            self._reply(Operation.IMPORT_REPLY, Status.DEVICE_BUSY)
        self.has_ended = self.device is None

    def _record(self, index: int) -> bytes:
        identity, name = self._identities[index], bus_id(index).encode()
        place = (b"/cieemu/" + name, name, _BUS, index + 1, _FULL_SPEED)
        configurations = interfaces = 1
        counts = (CONFIGURATION, configurations, interfaces)
        return _RECORD.pack(*place, identity.vendor, identity.product, RELEASE, *counts)

    def _command(self, device: Device, data: bytes) -> int:
        if len(data) < _COMMAND.size:
            return 0
        command, number, is_in, endpoint, target, size, packets, setup = _COMMAND.unpack_from(data)
        if command == Command.UNLINK:
            self._return(Command.UNLINK_REPLY, number, _UNLINKED if device.cancel(target) else 0)
            return _COMMAND.size
        data_size = 0 if is_in else size
        if (
            command != Command.SUBMIT
            or is_in > 1
            or endpoint > _LAST_ENDPOINT
            or packets not in _NOT_ISOCHRONOUS
            or data_size > MAX_TRANSFER_SIZE
        ):
            self.has_ended = True
            return 0
        if len(data) < (end := _COMMAND.size + data_size):
            return 0
        try:
            if endpoint == 0:
                answer = _control(device, Setup.parse(setup))[: size if is_in else 0]
                self._return(Command.SUBMIT_REPLY, number, size=len(answer), data=answer)
            elif is_in:
                device.read(number, IN | endpoint, size)
            else:
                device.write(endpoint, data[_COMMAND.size : end])
                self._return(Command.SUBMIT_REPLY, number, size=size)
        except Stall:
            self._return(Command.SUBMIT_REPLY, number, _STALLED)
        return end

    def _complete_reads(self, device: Device) -> None:
        for number, data in device.completed_reads():
            self._return(Command.SUBMIT_REPLY, number, size=len(data), data=data)

    def _reply(self, operation: Operation, status: Status, data: bytes = b"") -> None:
        self._output.append(_OPERATION.pack(_VERSION, operation, status) + data)

    def _return(
        self, command: Command, number: int, status: int = 0, size: int = 0, data: bytes = b""
    ) -> None:
        self._output.append(_RETURN.pack(command, number, status, size) + data)


def _control(device: Device, setup: Setup) -> bytes:
    if setup._replace(target=0) == _RESET_PORT:
        device.reset()
        return b""
    return device.control(setup)
