import pytest

import cieemu
from cieemu import terminal
from cieemu.iso7816.apdu import Command
from tests.support.cie2 import KEY16, KEY24, Blank
from tests.support.probe import fresh


class Wire:
    """Only `transmit`, and perhaps a change to the answers."""

    def __init__(self, card, change=lambda answer: answer):
        self.transmit = lambda apdu: change(card.transmit(apdu))


def test_the_pin_s_life():
    card = terminal.Cie2(Wire(fresh("cns")))
    card.change_pin("12345678", "55555")
    with pytest.raises(cieemu.StatusError, match="verify the PIN: 6300") as caught:
        card.verify_pin("12345678")
    assert caught.value.status == 0x6300
    card.unblock_pin("87654321", "666666")
    card.verify_pin("666666")


def test_secure_messaging_in_both_directions():
    blank = Blank(fresh("cie2-blank"))
    blank.put("sm-enc", 1, KEY16)
    blank.put("sm-sig", 2, KEY24)
    blank.create("0001", size=2, sm={1: 1, 2: 2, 3: 1, 4: 2})
    card = terminal.Cie2(blank.card)
    assert card.send_protected(Command(0, 0xD6, 0, 0, b"hi"), enc=KEY16, sig=KEY24).status == 0x9000
    read = Command(0, 0xB0, 0, 0, le=256)
    assert card.send_protected(read, enc_out=KEY16, sig_out=KEY24).data == b"hi"
    with pytest.raises(cieemu.TerminalError, match="MAC is wrong"):
        card.send_protected(read, enc_out=KEY16, sig_out=KEY16)


def test_changed_personal_data_breaks_the_binding():
    card = fresh("cns")
    forged = Wire(card, lambda answer: answer.replace(b"VIA DI", b"VIA DA"))
    assert terminal.read(card, through=forged).failed == ["binding"]


def test_another_authority_s_card_fails_the_chain():
    assert terminal.read(fresh("cns"), through=cieemu.issue("cie2")).failed == ["chain"]
