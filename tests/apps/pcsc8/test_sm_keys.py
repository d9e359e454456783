"""Who may have a key of secure messaging work for them, and at what."""

import pytest

from tests.support.cie2 import encipher
from tests.support.pcsc8 import (
    CIPHER_KEY,
    DF_CIPHER_KEY,
    DF_KEY,
    MAC_KEY,
    OK,
    PIN,
    Pcsc8,
    cc,
    cryptogram,
    secured,
    with_more_sm_keys,
)
from tests.support.probe import apdu, ber, fresh

LOWER_CHECKSUM, LOWER_CIPHER = "B40481023F10", "B80481023F10"
"""They name the keys of the cryptographic DF."""


@pytest.fixture
def card():
    """With a stranger's own file selected, which anyone can read and write."""
    card = with_more_sm_keys()
    card.create("0200")
    card.ok("00D60000", b"mine")
    return card


@pytest.mark.parametrize(
    "command",
    [
        ("08B00000", "960108 BA0481008E00"),
        ("08B00000", "960108 BB06810099008E00"),
        ("08B00000", "960108 BA028700"),
        ("08B00000", "960108 BA028400"),
        ("08D60000", cryptogram(0x87, b"captured")),
        ("08D60000", cryptogram(0x84, b"captured")),
        ("08D60000", cryptogram(0x83, ber(0x81, b"captured"))),
        ("00C20000", cryptogram(0x83, ber(0x81, "00B0000004"))),
        ("00C20000", cryptogram(0x87, "00B0000004"), "BB0499008E00"),
        secured("0CB00000", LOWER_CHECKSUM, "970104", ber(0xBB, "B400 8100 8E00"), key=DF_KEY),
        secured("0CD60000", LOWER_CHECKSUM, cryptogram(0x87, b"captured"), key=DF_KEY),
    ],
)
def test_a_key_that_guards_a_file_does_not_work_for_a_stranger(card, command):
    assert card.send(*command, le="00") == (b"", "6987")
    assert card.ok("00B0000004") == b"mine"


def test_keys_that_guard_no_file_work_without_a_checksum(card):
    plain = ber(0x81, b"new!")
    card.ok("08D60000", LOWER_CIPHER, cryptogram(0x86, b"new!", DF_CIPHER_KEY))
    answer = card.ok("08B00000", LOWER_CHECKSUM, "960104 BA0481008E00", le="00")
    assert answer == plain + cc(plain, key=DF_KEY)


def test_a_cipher_key_does_not_guard_a_file_that_needs_only_a_checksum(card):
    card.login().ok("00E40000", "0102")
    assert card.ok("08B00000", "960104 BA028700", le="00") == cryptogram(0x87, b"mine")
    assert card.sw("08B00000", "960104 BA0499008E00", le="00") == "6987"


@pytest.mark.parametrize(
    "command",
    [
        secured("0CB00000", "B803830101", "970104"),
        secured("0CB00000", "970104", ber(0xBB, "B803830101 8700")),
        secured("0CD60000", "B803830101", cryptogram(0x87, "AA", MAC_KEY)),
        secured("0CD60000", "B403830102", "8101AA", key=CIPHER_KEY),
    ],
)
def test_each_key_has_one_use(card, command):
    assert card.send(*command, le="00") == (b"", "6988")


def test_a_profile_can_state_a_key_s_use():
    key = {"sm_keys.x.id": 3, "sm_keys.x.hex": DF_KEY, "sm_keys.x.use": "cipher"}
    card = Pcsc8(fresh("pcsc8", **key))
    card.select("0102")
    assert card.sw(*secured("0CD60000", "B803830103", cryptogram(0x87, "AA", DF_KEY))) == "9000"
    assert card.sw(*secured("0CB00000", "B403830103", "970101", key=DF_KEY)) == "6988"


@pytest.mark.parametrize("asked", ["8100 8E00", "8100 9800 8E00", "8E00", "8100 8E00 9900 8E00"])
def test_a_descriptor_added_to_a_checked_command_gets_nothing_sealed(card, asked):
    assert card.send(*secured("0CB00000", "970104", ber(0xBA, asked)), le="00") == (b"", "6987")


@pytest.mark.parametrize(
    "command",
    [
        secured("0CB00000", "970104"),
        secured("0CB00000", "970104", ber(0xBA, "8100 9900 8E00")),
        secured("0CB00000", "970104", ber(0xBA, "9900 8700 8E00")),
        secured("0CC20000", cryptogram(0x87, "00B0000004")),
    ],
)
def test_an_answer_is_not_a_command(card, command):
    answer = card.ok(*command, le="00")
    card.select("0101")
    assert card.sw("08D60000", answer) == card.sw("08D60000", answer.replace(OK, b"")) == "6988"


class TestEnvelope:
    def test_with_a_checksum_it_protects_what_it_holds(self, card):
        card.select("0102")
        answer = cryptogram(0x87, "9000") + OK
        command = secured("0CC20000", cryptogram(0x87, apdu("00D60000", b"more than a block")))
        assert card.ok(*command, le="00") == answer + cc(answer)

    def test_a_key_that_guards_no_file_takes_any_command(self, card):
        hidden = cryptogram(0x86, apdu("00200000", PIN), DF_CIPHER_KEY)
        answer = card.ok("00C20000", LOWER_CIPHER, hidden, le="00")
        assert answer == cryptogram(0x86, "9000", DF_CIPHER_KEY)

    def test_it_holds_a_cryptogram(self, card):
        assert card.sw(*secured("0CC20000", ber(0x81, "00B0000004")), le="00") == "6987"

    def test_one_block_needs_no_checksum(self, card):
        card.ok("00C20000", cryptogram(0x87, apdu("00D60000", b"li")))
        assert card.ok("00B0000004") == b"line"

    @pytest.mark.parametrize(
        "hidden",
        [
            ber(0x87, "01", encipher(CIPHER_KEY, bytes(8), pad=False)),
            cryptogram(0x87, "00D6"),
            cryptogram(0x87, "FFB0000004"),
            cryptogram(0x87, "00FF000004"),
            cryptogram(0x87, apdu("00D60000", b"abc")),
            cryptogram(0x87, apdu("08D60000", ber(0x81, b"abc"))),
            cryptogram(0x87, apdu(*secured("0CD60000", ber(0x80, b"abc")))),
        ],
    )
    def test_without_a_checksum_all_else_looks_like_bad_padding(self, card, hidden):
        assert card.send("00C20000", hidden, le="00") == (b"", "6988")
        assert card.ok("00B0000004") == b"mine"

    def test_it_does_not_unlock_another_key_for_its_answer(self):
        card = Pcsc8(fresh("pcsc8", **{"sm_keys.x.id": 4, "sm_keys.x.hex": DF_KEY}))
        descriptor = ber(0xBA, "B803830104 8700")
        assert card.sw("00C20000", cryptogram(0x87, "0084000008"), descriptor, le="00") == "6987"

    def test_if_its_answer_is_plain_the_one_inside_is_enciphered(self, card):
        card.select("0102")
        inner = apdu(*secured("0CB00000", "970101"), le="00")
        answer = card.ok("00C20000", cryptogram(0x87, inner), "BA028100", le="00")
        hidden = cryptogram(0x87, "00") + OK
        assert answer == ber(0x81, hidden, cc(hidden), "9000")

    def test_it_can_fetch_the_rest_of_an_answer(self, card):
        answers = [
            card.ok("00C20000", cryptogram(0x87, each), le="00")
            for each in ("80540100011201", "00C0000002")
        ]
        assert answers == [cryptogram(0x87, "01 6102"), cryptogram(0x87, "0001 9000")]

    @pytest.mark.parametrize(
        ("header", "inner", "status"),
        [
            ("0CC20001", "00B0000004", "6A86"),
            ("0CC20000", "01B0000004", "6E00"),
            ("0CC20000", apdu("08C20000", cryptogram(0x87, "00B0000004")), "6987"),
        ],
    )
    def test_refusals(self, card, header, inner, status):
        assert card.send(*secured(header, cryptogram(0x87, inner)), le="00") == (b"", status)
