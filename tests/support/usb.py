"""A USB host for each transport, written from the protocols and sharing no code with the reader."""

import socket
import struct
from functools import reduce
from itertools import count
from operator import xor

BULK_OUT, BULK_IN, INTERRUPT_IN = 0x01, 0x82, 0x83
POWER_ON, GET_SLOT_STATUS, TRANSFER_BLOCK = 0x62, 0x65, 0x6F
STALL = "stall"
QEMU_CAPABILITIES = 0xFF


def message(kind, data=b"", *, sequence=0, size=None):
    return struct.pack("<BIxB3x", kind, len(data) if size is None else size, sequence) + data


def block(pcb, inf=b""):
    body = bytes([0, pcb, len(inf)]) + inf
    return body + bytes([reduce(xor, body)])


def usbip_import(bus_id):
    return struct.pack(">2HI32s", 0x0111, 0x8003, 0, bus_id.encode())


def usbip_submit(number, endpoint, size, *, setup=bytes(8), data=b""):
    way = (endpoint >> 7, endpoint & 0x0F)
    return struct.pack(">5I4xI12x8s", 1, number, 0x10001, *way, size, setup) + data


def usbredir_hello(capabilities):
    return struct.pack("<3I64sI", 0, 68, 0, b"test", capabilities)


class Host:
    """A transfer is started, which gives its number, and then its `result` is awaited."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=20)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.input = self.socket.makefile("rb")
        self.numbers = count(1)
        self.results = {}
        self._blocks_sent = count()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.socket.close()

    def result(self, number):
        while number not in self.results:
            self.take_packet()
        return self.results.pop(number)

    def write(self, data):
        return self.result(self.start(BULK_OUT, len(data), data))

    def read(self, size=512):
        return self.result(self.start(BULK_IN, size))

    def command(self, kind, data=b""):
        self.write(message(kind, data))
        while (reply := self.read())[7] == 0x80:  # A time extension.
            pass
        return reply

    def power_on(self):
        self._blocks_sent = count()
        return self.command(POWER_ON)[10:]

    def transmit(self, apdu):
        """By T=1, in blocks of 32 bytes."""
        for start in range(0, len(apdu), 32):
            pcb = next(self._blocks_sent) % 2 << 6 | (0x20 if apdu[start + 32 :] else 0)
            answer = self.command(TRANSFER_BLOCK, block(pcb, apdu[start : start + 32]))[10:]
        response = answer[3:-1]
        while answer[1] & 0x20:
            answer = self.command(TRANSFER_BLOCK, block(0x80 if answer[1] & 0x40 else 0x90))[10:]
            response += answer[3:-1]
        return response


class UsbIpHost(Host):
    def __init__(self, port, bus_id="1-1"):
        super().__init__(port)
        self._reads = set()
        self.socket.sendall(usbip_import(bus_id))
        self.status = int.from_bytes(self.input.read(8)[4:])
        self.is_attached = self.status == 0
        self.record = self.input.read(312)

    def start(self, endpoint, size, data=b"", setup=bytes(8)):
        number = next(self.numbers)
        if endpoint & 0x80:
            self._reads.add(number)
        self.socket.sendall(usbip_submit(number, endpoint, size, setup=setup, data=data))
        return number

    def control(self, request_type, request, value=0, index=0, length=0):
        setup = struct.pack("<2B3H", request_type, request, value, index, length)
        return self.result(self.start(request_type & 0x80, length, setup=setup))

    def cancel(self, target):
        number = next(self.numbers)
        self.socket.sendall(struct.pack(">2I12xI24x", 2, number, target))
        return self.result(number) == -104

    def notification(self):
        return self.result(self.start(INTERRUPT_IN, 8))

    def take_packet(self):
        command, number, status, size = struct.unpack(">2I12xiI20x", self.input.read(48))
        data = self.input.read(size) if number in self._reads else b""
        self.results[number] = status if command == 4 else {0: data, -32: STALL}[status]


class UsbRedirHost(Host):
    def __init__(self, port, capabilities=QEMU_CAPABILITIES):
        super().__init__(port)
        self.socket.sendall(usbredir_hello(capabilities))
        self.capabilities = int.from_bytes(self.input.read(80)[76:], "little")
        shared = capabilities & self.capabilities
        self._header = struct.Struct("<2IQ" if shared & 0x20 else "<3I")
        self._bulk_size = 10 if shared & 0x40 else 8
        self.unasked = {}
        self.is_attached = bool(self.input.peek(1))
        while self.is_attached and 1 not in self.unasked:
            self.take_packet()

    def send(self, kind, body=b"", number=None):
        number = number or next(self.numbers)
        self.socket.sendall(self._header.pack(kind, len(body), number) + body)
        return number

    def start(self, endpoint, size, data=b""):
        header = struct.pack("<BxH4xH", endpoint, size & 0xFFFF, size >> 16)
        return self.send(101, header[: self._bulk_size] + data)

    def control(self, request_type, request, value=0, index=0, length=0):
        fields = (request_type & 0x80, request, request_type, value, index, length)
        return self.result(self.send(100, struct.pack("<3Bx3H", *fields)))

    def cancel(self, target):
        return self.result(self.send(21, number=target)) == "cancelled"

    def notification(self):
        self.result(self.send(15, bytes([INTERRUPT_IN])))
        while 103 not in self.unasked:
            self.take_packet()
        self.result(self.send(16, bytes([INTERRUPT_IN])))
        return self.unasked.pop(103)[4:]

    def take_packet(self):
        kind, size, number = self._header.unpack(self.input.read(self._header.size))
        body = self.input.read(size)
        if kind in (100, 101):
            status, data = (
                (body[3], body[10:]) if kind == 100 else (body[1], body[self._bulk_size :])
            )
            self.results[number] = {0: data, 1: "cancelled", 2: "invalid", 4: STALL}[status]
        elif number:
            self.results[number] = body
        else:
            self.unasked[kind] = body


HOSTS = {"usbip": UsbIpHost, "usbredir": UsbRedirHost}
