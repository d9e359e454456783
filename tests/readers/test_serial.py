"""The reader on its pseudo-terminal, with the test in the driver's place."""

import os
import random
import select
from functools import reduce

import pytest

from cieemu.readers.serial.pinpad import Keypad
from cieemu.readers.serial.slot import SerialSlot
from tests.support import readers
from tests.support.host import DEADLINE
from tests.support.probe import raw

NAK = raw("031516")
# The message types of CCID 1.1, section 6.1.
SET_PARAMETERS, POWER_ON, POWER_OFF, GET_SLOT_STATUS = 0x61, 0x62, 0x63, 0x65
SECURE, ESCAPE, TRANSFER_BLOCK, UNSUPPORTED = 0x69, 0x6B, 0x6F, 0x72


def frame(kind, data=b"", slot=0):
    body = raw("0306", kind, len(raw(data)).to_bytes(4, "little"), slot, "07 000000", data)
    return raw(body, reduce(int.__xor__, body))


class T0EchoCard:
    atr = raw("3B00")

    def reset(self):
        return self.atr

    def transmit(self, command):
        return command


class Driver:
    def __init__(self, slot, keypad):
        self.slot, self.keypad = slot, keypad
        self.fd = os.open(slot.entry.device_name.partition(":")[0], os.O_RDWR | os.O_NOCTTY)

    def read(self, size):
        data = b""
        while len(data) < size:
            assert select.select([self.fd], [], [], DEADLINE)[0]
            data += os.read(self.fd, size - len(data))
        return data

    def ask(self, *message, **options):
        """The reply's status and error, and its data."""
        os.write(self.fd, frame(*message, **options))
        return self.reply()

    def reply(self):
        header = self.read(13 + 12)[13:]
        return header[9:11].hex().upper(), self.read(header[3] + 1)[:-1]


@pytest.fixture
def driver():
    readers.need_reader("serial")
    keypad = Keypad(lambda: "1234")
    driver = Driver(slot := SerialSlot(0, keypad), keypad)
    slot.insert(T0EchoCard(), None)
    yield driver
    os.close(driver.fd)
    slot.close()


@pytest.mark.parametrize(
    "data",
    [
        b"junk",
        frame(GET_SLOT_STATUS)[:-1] + b"\x00",
        frame(TRANSFER_BLOCK, bytes(9))[:-4],
        raw("03066FFFFFFF7F", bytes(5)),
    ],
)
def test_a_bad_frame_gets_a_nak(driver, data):
    os.write(driver.fd, data)
    assert driver.read(3) == NAK
    assert driver.ask(GET_SLOT_STATUS) == ("0100", b"")


def test_the_slot_s_states(driver):
    assert driver.ask(TRANSFER_BLOCK, "00") == ("41FE", b"")
    assert driver.ask(POWER_ON) == ("0000", raw("3B00"))
    assert driver.ask(UNSUPPORTED) == ("4000", b"")
    assert driver.ask(GET_SLOT_STATUS, slot=1) == ("4005", b"")
    assert driver.ask(POWER_OFF) == ("0100", b"")
    driver.slot.remove()
    assert driver.ask(POWER_ON) == ("42FE", b"")


@pytest.mark.parametrize(
    ("formats", "template", "expected"),
    [
        ("820000", "00", "04 31323334"),
        ("820800", "08 FFFFFFFFFFFFFFFF", "08 31323334FFFFFFFF"),
        ("860800", "08 0000000000000000", "08 0000000031323334"),
        ("800400", "04 FFFFFFFF", "04 01020304"),
        ("894704", "08 20FFFFFFFFFFFFFF", "08 241234FFFFFFFFFF"),
    ],
)
def test_the_pad_formats_a_pin_as_asked(driver, formats, template, expected):
    driver.ask(POWER_ON)
    request = raw("0000", formats, "0804 0201 0904 00 000000 00200081", template)
    assert driver.ask(SECURE, request) == ("0000", raw("00200081", expected))


def test_unpadded_codes_follow_one_another(driver):
    driver.ask(POWER_ON)
    driver.keypad.enter("1111", "22222")
    request = raw("0100 820000 0000 0804 03 0203 0904 000102 000000 00240081")
    assert driver.ask(SECURE, request) == ("0000", raw("0024008109", b"111122222"))


def test_any_message_gets_a_reply(driver):
    rng = random.Random(1)
    for _ in range(2000):
        kind = rng.choice(
            [SET_PARAMETERS, POWER_ON, POWER_OFF, SECURE, SECURE, ESCAPE, TRANSFER_BLOCK]
        )
        status, _ = driver.ask(kind, raw(rng.randrange(2), rng.randbytes(rng.randrange(40))))
        assert status[:2] in ("00", "01", "40", "41")


def test_the_driver_s_last_opening_messages_are_answered_in_advance(driver):
    driver.ask(ESCAPE, "010101")
    assert driver.ask(GET_SLOT_STATUS) == ("0100", b"")
    assert [driver.reply()[0] for _ in range(3)] == ["0100", "0100", "4100"]
    os.write(driver.fd, frame(GET_SLOT_STATUS) + frame(ESCAPE, "B2") + frame(ESCAPE, "6A"))
    assert driver.ask(ESCAPE, "02") == ("0100", b"cieemu")


def test_the_reader_declines_to_carry_whole_apdus(driver):
    assert driver.ask(ESCAPE, "1F02") == ("4100", b"")
