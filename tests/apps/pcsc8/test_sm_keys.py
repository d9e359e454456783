"""Who may use a key of secure messaging, and for what."""

import pytest

from tests.support.cie2 import encipher
from tests.support.pcsc8 import (
    CIPHER_KEY,
    DELETE_FILE,
    DF_CIPHER_KEY,
    DF_KEY,
    ENVELOPE,
    MAC_KEY,
    OK,
    PIN,
    READ_BINARY,
    SM_READ,
    SM_UPDATE,
    UPDATE_BINARY,
    VERIFY,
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
def probe():
    """The current file is one that anyone can read and write."""
    probe = with_more_sm_keys()
    probe.create("0200")
    probe.ok(UPDATE_BINARY, b"mine")
    return probe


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
        (ENVELOPE, cryptogram(0x83, ber(0x81, "00B0000004"))),
        (ENVELOPE, cryptogram(0x87, "00B0000004"), "BB0499008E00"),
        secured(SM_READ, LOWER_CHECKSUM, "970104", ber(0xBB, "B400 8100 8E00"), key=DF_KEY),
        secured(SM_UPDATE, LOWER_CHECKSUM, cryptogram(0x87, b"captured"), key=DF_KEY),
    ],
)
def test_a_key_that_guards_a_file_does_not_work_for_a_stranger(probe, command):
    assert probe.send(*command, le="00") == (b"", "6987")
    assert probe.ok(READ_BINARY, le="04") == b"mine"


def test_keys_that_guard_no_file_work_without_a_checksum(probe):
    plain = ber(0x81, b"new!")
    probe.ok("08D60000", LOWER_CIPHER, cryptogram(0x86, b"new!", DF_CIPHER_KEY))
    answer = probe.ok("08B00000", LOWER_CHECKSUM, "960104 BA0481008E00", le="00")
    assert answer == plain + cc(plain, key=DF_KEY)


def test_a_cipher_key_does_not_guard_a_file_that_needs_only_a_checksum(probe):
    probe.login().ok(DELETE_FILE, "0102")
    assert probe.ok("08B00000", "960104 BA028700", le="00") == cryptogram(0x87, b"mine")
    assert probe.sw("08B00000", "960104 BA0499008E00", le="00") == "6987"


@pytest.mark.parametrize(
    "command",
    [
        secured(SM_READ, "B803830101", "970104"),
        secured(SM_READ, "970104", ber(0xBB, "B803830101 8700")),
        secured(SM_UPDATE, "B803830101", cryptogram(0x87, "AA", MAC_KEY)),
        secured(SM_UPDATE, "B403830102", "8101AA", key=CIPHER_KEY),
    ],
)
def test_each_key_has_one_use(probe, command):
    assert probe.send(*command, le="00") == (b"", "6988")


def test_a_profile_can_state_a_key_s_use():
    key = {"sm_keys.x.id": 3, "sm_keys.x.hex": DF_KEY, "sm_keys.x.use": "cipher"}
    probe = Pcsc8(fresh("pcsc8", **key))
    probe.select("0102")
    assert probe.sw(*secured(SM_UPDATE, "B803830103", cryptogram(0x87, "AA", DF_KEY))) == "9000"
    assert probe.sw(*secured(SM_READ, "B403830103", "970101", key=DF_KEY)) == "6988"


@pytest.mark.parametrize("asked", ["8100 8E00", "8100 9800 8E00", "8E00", "8100 8E00 9900 8E00"])
def test_a_descriptor_added_to_a_checked_command_gets_nothing_sealed(probe, asked):
    assert probe.send(*secured(SM_READ, "970104", ber(0xBA, asked)), le="00") == (b"", "6987")


@pytest.mark.parametrize(
    "command",
    [
        secured(SM_READ, "970104"),
        secured(SM_READ, "970104", ber(0xBA, "8100 9900 8E00")),
        secured(SM_READ, "970104", ber(0xBA, "9900 8700 8E00")),
        secured("0CC20000", cryptogram(0x87, "00B0000004")),
    ],
)
def test_an_answer_is_not_a_command(probe, command):
    answer = probe.ok(*command, le="00")
    probe.select("0101")
    assert probe.sw("08D60000", answer) == "6988"
    assert probe.sw("08D60000", answer.replace(OK, b"")) == "6988"


class TestEnvelope:
    def test_with_a_checksum_it_protects_what_it_holds(self, probe):
        probe.select("0102")
        answer = cryptogram(0x87, "9000") + OK
        command = secured("0CC20000", cryptogram(0x87, apdu(UPDATE_BINARY, b"more than a block")))
        assert probe.ok(*command, le="00") == answer + cc(answer)

    def test_a_key_that_guards_no_file_takes_any_command(self, probe):
        hidden = cryptogram(0x86, apdu(VERIFY, PIN), DF_CIPHER_KEY)
        answer = probe.ok(ENVELOPE, LOWER_CIPHER, hidden, le="00")
        assert answer == cryptogram(0x86, "9000", DF_CIPHER_KEY)

    def test_it_holds_a_cryptogram(self, probe):
        assert probe.sw(*secured("0CC20000", ber(0x81, "00B0000004")), le="00") == "6987"

    def test_one_block_needs_no_checksum(self, probe):
        probe.ok(ENVELOPE, cryptogram(0x87, apdu(UPDATE_BINARY, b"li")))
        assert probe.ok(READ_BINARY, le="04") == b"line"

    @pytest.mark.parametrize(
        "hidden",
        [
            ber(0x87, "01", encipher(CIPHER_KEY, bytes(8), pad=False)),
            cryptogram(0x87, "00D6"),
            cryptogram(0x87, "FFB0000004"),
            cryptogram(0x87, "00FF000004"),
            cryptogram(0x87, apdu(UPDATE_BINARY, b"abc")),
            cryptogram(0x87, apdu("08D60000", ber(0x81, b"abc"))),
            cryptogram(0x87, apdu(*secured(SM_UPDATE, ber(0x80, b"abc")))),
        ],
    )
    def test_without_a_checksum_all_else_looks_like_bad_padding(self, probe, hidden):
        assert probe.send(ENVELOPE, hidden, le="00") == (b"", "6988")
        assert probe.ok(READ_BINARY, le="04") == b"mine"

    def test_it_does_not_unlock_another_key_for_its_answer(self):
        probe = Pcsc8(fresh("pcsc8", **{"sm_keys.x.id": 4, "sm_keys.x.hex": DF_KEY}))
        descriptor = ber(0xBA, "B803830104 8700")
        assert probe.sw(ENVELOPE, cryptogram(0x87, "0084000008"), descriptor, le="00") == "6987"

    def test_if_its_answer_is_plain_the_one_inside_is_enciphered(self, probe):
        probe.select("0102")
        inner = apdu(*secured(SM_READ, "970101"), le="00")
        answer = probe.ok(ENVELOPE, cryptogram(0x87, inner), "BA028100", le="00")
        hidden = cryptogram(0x87, "00") + OK
        assert answer == ber(0x81, hidden, cc(hidden), "9000")

    def test_it_can_fetch_the_rest_of_an_answer(self, probe):
        answers = [
            probe.ok(ENVELOPE, cryptogram(0x87, each), le="00")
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
    def test_a_wrong_header_or_a_nested_envelope_is_refused(self, probe, header, inner, status):
        assert probe.send(*secured(header, cryptogram(0x87, inner)), le="00") == (b"", status)
