import pytest

import cieemu
from cieemu import terminal
from cieemu.iso7816.apdu import Command, Ins
from tests.support.cie2 import KEY16, KEY24, Blank, FileSm
from tests.support.probe import fresh


class Transport:
    """Offers only `transmit`, and passes each answer through `change`."""

    def __init__(self, card, change=lambda answer: answer):
        self.transmit = lambda apdu: change(card.transmit(apdu))


def test_changing_and_unblocking_the_pin():
    client = terminal.Cie2(Transport(fresh("cns")))
    client.change_pin("12345678", "55555")
    with pytest.raises(cieemu.StatusError, match="verify the PIN: 6300") as caught:
        client.verify_pin("12345678")
    assert caught.value.status == 0x6300
    client.unblock_pin("87654321", "666666")
    client.verify_pin("666666")


def test_secure_messaging_in_both_directions():
    blank = Blank(fresh("cie2-blank"))
    blank.put("sm-enc", 1, KEY16)
    blank.put("sm-sig", 2, KEY24)
    sm = {
        FileSm.READ_OUT_ENC: 1,
        FileSm.READ_OUT_SIG: 2,
        FileSm.UPDATE_ENC: 1,
        FileSm.UPDATE_SIG: 2,
    }
    blank.create("0001", size=2, sm=sm)
    client = terminal.Cie2(blank.card)
    update = Command.of(Ins.UPDATE_BINARY, p1p2=0, data=b"hi")
    assert client.send_protected(update, enc=KEY16, sig=KEY24).status == 0x9000
    read = Command.of(Ins.READ_BINARY, p1p2=0, le=256)
    assert client.send_protected(read, enc_out=KEY16, sig_out=KEY24).data == b"hi"
    with pytest.raises(cieemu.TerminalError, match="MAC is wrong"):
        client.send_protected(read, enc_out=KEY16, sig_out=KEY16)


def test_changed_personal_data_breaks_the_binding():
    card = fresh("cns")
    forged = Transport(card, lambda answer: answer.replace(b"VIA DI", b"VIA DA"))
    assert terminal.read(card, through=forged).failed == ["binding"]


def test_another_authority_s_card_fails_the_chain():
    assert terminal.read(fresh("cns"), through=cieemu.issue("cie2")).failed == ["chain"]
