"""What a host sends to a PN532."""

from contextlib import closing

from cieemu.readers.nfc.field import Field
from cieemu.readers.pn532 import frames
from cieemu.readers.pn532.firmware import Firmware
from tests.support.probe import fresh, raw
from tools.fuzz import SEPARATOR, Target

COMMANDS = (
    *("02", "1210", "3205000102", "08 630280 630380 633D00", "066302", "4A0100", "4E010101"),
    *("404100A4", "40010000023F00", "42B2", "0006", "04", "4401", "5401", "5200", "320100"),
    *("6001012023", "4A010300", "16F0"),
)


def session(data):
    """A step is a command if it starts with D4, or else the bytes on the line as they are."""
    with closing(Field()) as field:
        field.hold(fresh("cie3"))
        firmware, decoder = Firmware(field), frames.Decoder()
        for step in data.split(SEPARATOR):
            sent = frames.encode(step[:0xFFFF]) if step.startswith(b"\xd4") else step
            for body in decoder.feed(sent):
                if isinstance(body, bytes):
                    reply = firmware.run(body).body
                    assert list(frames.Decoder().feed(frames.encode(reply))) == [reply]
        firmware.run(raw("D4 32 01 00"))
        assert firmware.run(raw("D4 4A 01 00")).body.startswith(raw("D5 4B 01"))


TARGETS = {"pn532": Target(session, lambda: [SEPARATOR.join(raw("D4", c) for c in COMMANDS)])}
