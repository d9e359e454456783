"""A reader's side of ISO 14443, frame by frame."""

from cieemu.iso14443.parameters import NfcType
from tests.support.probe import raw


class Air:
    def __init__(self, field, nfc_type=NfcType.A):
        self._field, self._type = field, nfc_type

    def send(self, *parts):
        return self._field.transceive(raw(*parts), self._type)

    def patiently(self, *parts):
        """Grants each WTX, which a busy host may bring about at any command."""
        answer = self.send(*parts)
        while answer[:1] in (b"\xf2", b"\xfa"):
            answer = self.send(answer)
        return answer

    def select(self):
        self.send("52")
        uid_and_bcc = self.send("9320")
        assert self.send("9370", uid_and_bcc) == raw("20")
        return uid_and_bcc[:4]

    def activate(self):
        self.select()
        return self.send("E080")
