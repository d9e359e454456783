"""Two hosts of a PN532: one that sends it commands in process, and nfcpy."""

from contextlib import contextmanager

import nfc
from nfc.clf import pn532, transport

from cieemu.readers.pn532.firmware import Firmware
from tests.support.probe import raw

PIECE = 262
"""The most data that InDataExchange carries."""


class Host:
    def __init__(self, field, **options):
        self.field, self.firmware = field, Firmware(field, **options)

    def send(self, *parts):
        """The reply, after D5 and the command's code."""
        command = raw("D4", *parts)
        body = self.firmware.run(command).body
        assert body[:2] == bytes([0xD5, command[1] + 1])
        return body[2:]

    def transmit(self, apdu):
        while len(apdu) > PIECE:
            assert self.send("40 41", apdu[:PIECE]) == raw("00")
            apdu = apdu[PIECE:]
        replies = [self.send("40 01", apdu)]
        while replies[-1][0] == 0x40:
            replies.append(self.send("40 01"))
        assert replies[-1][0] == 0
        return b"".join(reply[1:] for reply in replies)


class PatientPort(transport.TTY):
    """nfcpy allows most steps 0.1 s, which a busy machine may miss."""

    def read(self, timeout):
        return super().read(max(timeout, 10_000))


@contextmanager
def nfcpy_tag(path, nfc_type="a"):
    with nfc.ContactlessFrontend() as frontend:
        frontend.device = pn532.init(PatientPort(path))
        frontend.device._path = path
        target = frontend.sense(nfc.clf.RemoteTarget(f"106{nfc_type.upper()}"))
        yield nfc.tag.activate(frontend, target)
