"""Our own terminal, against a card that answers wrongly."""

import pytest

import cieemu
from cieemu import terminal
from cieemu.apps.mrtd import memory
from cieemu.iso7816 import secure_messaging
from tests.support.probe import ber, fresh, raw


def test_a_protected_answer_without_its_status(probe, monkeypatch):
    client = terminal.Mrtd(probe.card)
    client.bac(probe.mrz_information)
    monkeypatch.setattr(secure_messaging, "status_object", lambda status: b"")
    with pytest.raises(cieemu.TerminalError, match="tag 99"):
        client.read_file(memory.DG1)


class WithShortNonce:
    """A card whose first answer in PACE is not whole blocks."""

    def __init__(self):
        self.card = fresh("cie3")

    def transmit(self, command):
        answer = self.card.transmit(command)
        if answer.startswith(raw("7C0A8008")):
            return ber(0x7C, ber(0x80, bytes(7))) + raw("9000")
        return answer


def test_an_unfit_nonce():
    with pytest.raises(cieemu.TerminalError, match="nonce is unfit"):
        terminal.Mrtd(WithShortNonce()).pace(can="123456")
