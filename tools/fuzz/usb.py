"""The USB reader's two transports, with the device and a card behind them."""

import struct
from functools import partial

from cieemu.readers.usb.descriptors import Identity
from cieemu.readers.usb.device import Device
from cieemu.readers.usb.reader import Reader
from cieemu.readers.usb.usbip import UsbIp
from cieemu.readers.usb.usbredir import UsbRedir
from tests.support import usb
from tests.support.probe import raw
from tests.support.subjects import issued
from tools.fuzz import SEPARATOR, Target

_IDENTITY = Identity(vendor=1, product=2, serial_number="0")
_GET_DEVICE = raw("80 06 0001 0000 1200")
_COMMANDS = [
    usb.message(usb.POWER_ON),
    usb.message(usb.TRANSFER_BLOCK, usb.block(0, raw("0084000008"))),
    usb.message(usb.GET_SLOT_STATUS),
]


def converse(kind, data):
    """A step is what one read of the socket gives. No length field may buy a long answer."""
    reader, device = Reader(_IDENTITY), Device(_IDENTITY)
    reader.insert(issued("cns").copy())
    device.sense_card(True)
    transport, output = kind([_IDENTITY], lambda _: device), b""
    for step in data.split(SEPARATOR):
        transport.receive(step)
        if command := device.command:
            device.ask_for_time()
            device.finish(command, reader.run(command))
        output += transport.take_output()
    assert len(output) <= 100 + 50 * len(data)
    return output


def _usbip_sessions():
    steps = [usb.usbip_import("1-1"), usb.usbip_submit(1, 0x80, 18, setup=_GET_DEVICE)]
    for command in _COMMANDS:
        steps.append(usb.usbip_submit(2, usb.BULK_OUT, len(command), data=command))
        steps += [usb.usbip_submit(number, usb.BULK_IN, 512) for number in (3, 4)]
    steps += [usb.usbip_submit(5, usb.INTERRUPT_IN, 8), struct.pack(">2I12xI24x", 2, 6, 5)]
    return [SEPARATOR.join(steps), raw("0111 8005 00000000")]


def _usbredir_sessions():
    packets = [(3, b""), (6, b"\1"), (9, bytes(2)), (100, raw("80068000", _GET_DEVICE[2:]))]
    for command in _COMMANDS:
        packets.append((101, struct.pack("<BxH6x", usb.BULK_OUT, len(command)) + command))
        packets += [(101, struct.pack("<BxH6x", usb.BULK_IN, 512))] * 2
    packets += [(15, b"\x83"), (16, b"\x83"), (21, b"")]
    steps = [
        struct.pack("<2IQ", kind, len(body), number) + body
        for number, (kind, body) in enumerate(packets)
    ]
    return [SEPARATOR.join([usb.usbredir_hello(usb.QEMU_CAPABILITIES), *steps])]


TARGETS = {
    "usbip": Target(partial(converse, UsbIp), _usbip_sessions),
    "usbredir": Target(partial(converse, UsbRedir), _usbredir_sessions),
}
