import hashlib
import itertools
import random

import pytest
from Crypto.PublicKey import RSA

from cieemu import terminal
from cieemu.chip import Chip
from tests.support.ias import GPQ, SERIAL, G, Ias, P, flipped
from tests.support.probe import fresh, raw, state_of


def test_the_card_proves_its_key_over_both_public_values(card):
    key = RSA.import_key(card.read("1004"))
    serial, signature = card.open().proof[:8], card.proof[8:]
    block = pow(int.from_bytes(signature), key.e, key.n).to_bytes(256)
    digest = hashlib.sha256(
        raw(block[1:223], card.theirs, serial, b"RND.IFD!", card.ours, GPQ)
    ).digest()
    assert (block[0], block[223:]) == (0x6A, digest + b"\xbc")
    assert serial == card.read("D003")[-8:]


@pytest.mark.parametrize("done", range(10))
def test_a_step_out_of_order_is_refused_and_the_right_one_still_works(card, done):
    card.open(done)
    harmless = {(0, 6), (1, 1), (1, 6), (6, 6), (8, 8), (9, 6)}
    for step in range(1, 10):
        if step != done + 1 and (done, step) not in harmless and (step, done == 8) != (9, True):
            challenge = card.challenge
            unchosen_key = step == 9 and done < 7
            assert card.step(step) == ("6982" if unchosen_key else "6985"), step
            card.challenge = challenge
    assert {card.step(step) for step in range(done + 1, 10)} <= {"9000"}


@pytest.mark.parametrize("value", [0, 1, P - 1, P, P + G, 2])
def test_a_degenerate_public_value(card, value):
    assert card.step1(value.to_bytes(257)) == "6A80"
    assert card.step2() == "6985"


def test_a_challenge_serves_one_attempt(card):
    good = card.open(6).signature()
    assert [card.step7(each) for each in (flipped(good, 9), good)] == ["6300", "6985"]
    card.step6()
    assert card.step7(good) == "6300"
    assert card.sw("00200081", b"12345678") == "6982"


@pytest.mark.parametrize(
    ("done", "header", "data", "status"),
    [
        (0, "002241A6", raw("80019B 830182 910102"), "6A88"),
        (0, "002241A6", raw("800102 830181 910102"), "6A80"),
        (2, "002281B6", "800141 830185", "6A88"),
        (2, "002281B6", "800142 830184", "6A80"),
        (4, "002281A4", raw("830C", bytes(12)), "6A88"),
        (5, "0084000004", "", "6700"),
        (6, "00820000", SERIAL, "6700"),
        (6, "00820000", SERIAL + bytes(257), "6700"),
        (8, "00880000", bytes(7), "6700"),
        (8, "00880000", bytes(9), "6700"),
    ],
)
def test_a_step_with_wrong_data_is_refused_and_the_right_one_still_works(
    card, done, header, data, status
):
    assert card.open(done).sw(header, data) == status
    assert {card.step(step) for step in range(done + 1, 10)} == {"9000"}


def test_a_good_signature_over_another_serial_number_is_refused(card):
    other = raw("2000000000000002")
    assert card.open(6).chained("00820000", other + card.signature(other), 231) == "6300"
    assert card.step8() == "6985"


@pytest.mark.parametrize("signature", [b"\x01", b"\xff" * 256], ids=["short", "above n"])
def test_a_number_that_is_no_signature_is_refused(card, signature):
    assert card.open(6).step7(signature) == "6300"
    assert card.step8() == "6985"


def test_step_9_without_step_8_is_out_of_order(card):
    assert card.open(7).step9() == "6985"
    assert (card.step8(), card.step9()) == ("9000", "9000")


def test_a_challenge_outside_the_protocol_changes_no_step(card):
    assert len(card.ok("00840000", le="08")) == 8
    assert card.step7() == "6985"
    assert len(card.login().ok("00840000", le="08")) == 8
    assert card.sw("00B08200", le="00") == "9000"


def test_the_channel_is_a_right_only_after_step_9(card):
    assert card.open(8).card.standing.rights == ()
    assert card.login().card.standing.rights == ("secure channel", "PIN")


@pytest.mark.parametrize("command", ["0084000008", "8084000008", "00C00000"])
def test_another_command_ends_a_chain(card, command):
    assert card.sw("102241A4", "8401") == "9000"
    assert card.plain(command) == (b"", "6883")
    assert card.sw("002241A4", "83") == "6A80"


def damage_mac(card):
    return flipped(card.wrap("00B08200", le="00"), 12)


def replay(card):
    command = card.wrap("00B08200", le="00")
    card.plain(command)
    return command


def reorder(card):
    card.wrap("00B08200", le="00")
    return card.wrap("00B08200", le="00")


@pytest.mark.parametrize(
    ("attack", "status"),
    [
        (damage_mac, "6988"),
        (replay, "6988"),
        (reorder, "6988"),
        (lambda card: raw("0CB082000397010000"), "6987"),
        (lambda card: raw("00B0820000"), "6982"),
        (lambda card: raw("80B0820000"), "6E00"),
        (lambda card: raw("00B082"), "6700"),
        (lambda card: raw("0CB082000D9701"), "6700"),
        (lambda card: raw("00A4020C021001"), "9000"),
    ],
)
def test_what_ends_the_channel(card, attack, status):
    assert card.login().plain(attack(card)) == (b"", status)
    assert card.plain(card.wrap("00B08200", le="00")) == (b"", "6982")
    assert card.open().sw("00B08200", le="00") == "6982"


@pytest.mark.parametrize("cla", ["01", "04", "08", "0D", "14", "4C", "80", "8C"])
@pytest.mark.parametrize("rest", ["B0820000", "C0000000"], ids=["READ BINARY", "GET RESPONSE"])
def test_a_command_in_another_class_ends_the_channel(card, cla, rest):
    assert card.login().plain(cla + rest) == (b"", "6E00")
    assert card.plain(card.wrap("00B08200", le="00")) == (b"", "6982")


@pytest.mark.parametrize("cla", ["00", "0C"])
def test_get_response_keeps_the_channel(card, cla):
    assert card.login().plain(cla + "C0000000") == (b"", "6985")
    assert card.sw("00B08200", le="00") == "9000"


def test_a_protected_refusal_keeps_the_channel_and_an_outer_success(card):
    assert (card.open().sw("00200081", b"00000000"), card.outer) == ("63C2", "9000")
    card.ok("00200081", b"12345678")


def with_random(folder, *values):
    """A card that draws these private keys."""
    keys = iter(values)
    chip = Chip(
        state_of(fresh("cie3"), folder),
        random=lambda size: (next(keys) if size == 32 else 7).to_bytes(size),
    )
    chip.transmit = lambda apdu: chip.exchange(apdu).encode()
    return Ias(chip)


def exponent_with_leading_zero(base):
    return next(x for x in itertools.count(2) if pow(base, x, P) < 256**255)


def test_the_card_redraws_a_key_or_a_secret_with_a_leading_zero(folder):
    unlucky = [exponent_with_leading_zero(base) for base in (G, int.from_bytes(Ias.ours))]
    assert with_random(folder, *unlucky, 5).login().theirs == pow(G, 5, P).to_bytes(256)


@pytest.mark.parametrize("size", [255, 256])
def test_the_terminal_s_key_counts_as_it_travelled(card, size):
    card.private = exponent_with_leading_zero(G)
    card.ours = pow(G, card.private, P).to_bytes(size)
    card.login()


@pytest.mark.slow
def test_a_terminal_s_signature_may_lack_its_leading_zero(card):
    card.open(6)
    short = next(each for each in iter(card.signature, None) if each[0] == 0)[1:]
    assert card.step7(short) == "9000"


def test_the_card_s_signatures_keep_their_leading_zero(card):
    card.ok("002241A4", "800102840183")
    signatures = (card.ok("00880000", number.to_bytes(4)) for number in range(9999))
    assert next(each for each in signatures if len(each) != 256 or not each[0])[0] == 0


@pytest.mark.slow
def test_two_thousand_openings():
    client = terminal.Ias(fresh("cie3", seed=1), random.Random(1).randbytes)
    for _ in range(2000):
        client.open_channel()
        assert client.tries_left() == 3
