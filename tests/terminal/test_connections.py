"""The terminal over a connection, of whose card it knows nothing beforehand."""

import pytest
from smartcard.Exceptions import CardConnectionException

import cieemu
from cieemu import terminal
from cieemu.iso7816.apdu import Command
from tests.support.probe import fresh


class Connection:
    """Has the shape of pyscard's."""

    def __init__(self, card):
        self.card, self.getATR = card, lambda: list(card.atr)

    def transmit(self, apdu):
        try:
            *data, sw1, sw2 = self.card.transmit(bytes(apdu))
        except cieemu.PowerCut:
            raise CardConnectionException("Card was removed") from None
        return data, sw1, sw2


@pytest.mark.parametrize("profile", ["cns", "ts-cns", "cie3", "muscle", "pcsc8"])
def test_read_finds_out_what_the_card_is(profile):
    card = fresh(profile)
    codes = {"pin": card.info.pin, "can": card.info.can}
    report = terminal.read(Connection(card), papers=card.papers, **codes)
    assert report.failed == []
    assert report.passed("signature")


@pytest.mark.parametrize("profile", ["cns", "cie3", "muscle", "pcsc8"])
def test_read_guesses_no_pin(profile):
    card = fresh(profile)
    before = card.info.objects
    assert "pin" in terminal.read(Connection(card)).failed
    assert card.info.objects == before


def test_read_refuses_an_unknown_card():
    with pytest.raises(cieemu.TerminalError, match="knows none of this card's applications"):
        terminal.read(Connection(fresh("cie2-blank")))


def test_a_lost_card_raises_our_error():
    (card := fresh("cns")).arm("remove")
    with pytest.raises(cieemu.TerminalError, match=r"does not answer.*removed"):
        terminal.Cie2(Connection(card)).read_file("1000/1003")


@pytest.mark.parametrize(("status", "size"), [("6C08", 8), ("6C10", 16)])
def test_6cxx_is_retried_with_that_le(status, size):
    client = terminal.Cie2(card := fresh("cns"))
    client.select("1000/1003")
    card.arm("status", status=status)
    answer = client.channel.expect("read", Command(0, 0xB0, 0, 0, le=1))
    assert answer == card.info.serial.encode()[:size]


def test_6cxx_is_retried_only_once():
    (card := fresh("cns")).arm("status", status="6C08", count=2)
    assert terminal.Channel(card).send(Command(0, 0x84, 0, 0, le=1)).status == 0x6C08


@pytest.mark.parametrize(
    ("status", "tries"), [("63C2", 2), ("63C0", 0), ("6983", 0), ("6300", None)]
)
def test_a_wrong_pin_s_error_has_the_tries_that_the_card_shows(status, tries):
    (card := fresh("cns")).arm("status", status=status, match="0020")
    with pytest.raises(cieemu.StatusError) as caught:
        terminal.Cie2(card).verify_pin("00000000")
    assert caught.value.tries_left == tries


def test_a_card_takes_hex_text():
    assert fresh("cns").transmit("00 a4 08 0C 04 1000 1003") == b"\x90\x00"


def test_text_that_is_not_hex_is_refused():
    with pytest.raises(cieemu.Error, match="hexadecimal"):
        fresh("cns").transmit("00A")
