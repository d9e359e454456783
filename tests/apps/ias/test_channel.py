import hashlib
import itertools
import random

import pytest
from Crypto.PublicKey import RSA

from cieemu import terminal
from cieemu.chip import Chip
from tests.support.ias import GPQ, SERIAL, G, Ias, P, flipped
from tests.support.probe import fresh, raw, state_of


def test_the_card_proves_its_key_over_both_public_values(probe):
    key = RSA.import_key(probe.read("1004"))
    serial, signature = probe.open().proof[:8], probe.proof[8:]
    block = pow(int.from_bytes(signature), key.e, key.n).to_bytes(256)
    digest = hashlib.sha256(
        raw(block[1:223], probe.theirs, serial, b"RND.IFD!", probe.ours, GPQ)
    ).digest()
    assert (block[0], block[223:]) == (0x6A, digest + b"\xbc")
    assert serial == probe.read("D003")[-8:]


@pytest.mark.parametrize("done", range(10))
def test_a_step_out_of_order_is_refused_and_the_right_one_still_works(probe, done):
    probe.open(done)
    harmless = {(0, 6), (1, 1), (1, 6), (6, 6), (8, 8), (9, 6)}
    for step in range(1, 10):
        if step != done + 1 and (done, step) not in harmless:
            challenge = probe.challenge
            unchosen_key = step == 9 and done < 7
            assert probe.step(step) == ("6982" if unchosen_key else "6985"), step
            probe.challenge = challenge
    assert {probe.step(step) for step in range(done + 1, 10)} <= {"9000"}


@pytest.mark.parametrize("value", [0, 1, P - 1, P, P + G, 2])
def test_a_degenerate_public_value(probe, value):
    assert probe.step1(value.to_bytes(257)) == "6A80"
    assert probe.step2() == "6985"


def test_a_challenge_serves_one_attempt(probe):
    good = probe.open(6).signature()
    assert [probe.step7(each) for each in (flipped(good, 9), good)] == ["6300", "6985"]
    probe.step6()
    assert probe.step7(good) == "6300"
    assert probe.sw("00200081", b"12345678") == "6982"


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
    probe, done, header, data, status
):
    assert probe.open(done).sw(header, data) == status
    assert {probe.step(step) for step in range(done + 1, 10)} == {"9000"}


def test_a_good_signature_over_another_serial_number_is_refused(probe):
    other = raw("2000000000000002")
    assert probe.open(6).chained("00820000", other + probe.signature(other), 231) == "6300"
    assert probe.step8() == "6985"


@pytest.mark.parametrize("signature", [b"\x01", b"\xff" * 256], ids=["short", "above n"])
def test_a_number_that_is_no_signature_is_refused(probe, signature):
    assert probe.open(6).step7(signature) == "6300"
    assert probe.step8() == "6985"


def test_step_9_without_step_8_is_out_of_order(probe):
    assert probe.open(7).step9() == "6985"
    assert (probe.step8(), probe.step9()) == ("9000", "9000")


def test_a_challenge_outside_the_protocol_changes_no_step(probe):
    assert len(probe.ok("00840000", le="08")) == 8
    assert probe.step7() == "6985"
    assert len(probe.login().ok("00840000", le="08")) == 8
    assert probe.sw("00B08200", le="00") == "9000"


def test_the_channel_is_a_right_only_after_step_9(probe):
    assert probe.open(8).card.standing.rights == ()
    assert probe.login().card.standing.rights == ("secure channel", "PIN")


@pytest.mark.parametrize("command", ["0084000008", "8084000008", "00C00000"])
def test_another_command_ends_a_chain(probe, command):
    assert probe.sw("102241A4", "8401") == "9000"
    assert probe.plain(command) == (b"", "6883")
    assert probe.sw("002241A4", "83") == "6A80"


def test_get_response_after_the_last_piece_is_refused(probe):
    probe.open(steps=2)  # The card's DH key comes in two pieces.
    assert probe.plain("00C0000000") == (b"", "6985")


def damage_mac(probe):
    return flipped(probe.wrap("00B08200", le="00"), 12)


def replay(probe):
    command = probe.wrap("00B08200", le="00")
    probe.plain(command)
    return command


def reorder(probe):
    probe.wrap("00B08200", le="00")
    return probe.wrap("00B08200", le="00")


@pytest.mark.parametrize(
    ("attack", "status"),
    [
        (damage_mac, "6988"),
        (replay, "6988"),
        (reorder, "6988"),
        (lambda probe: raw("0CB082000397010000"), "6987"),
        (lambda probe: raw("00B0820000"), "6982"),
        (lambda probe: raw("80B0820000"), "6E00"),
        (lambda probe: raw("00B082"), "6700"),
        (lambda probe: raw("0CB082000D9701"), "6700"),
        (lambda probe: raw("00A4020C021001"), "9000"),
    ],
)
def test_what_ends_the_channel(probe, attack, status):
    assert probe.login().plain(attack(probe)) == (b"", status)
    assert probe.plain(probe.wrap("00B08200", le="00")) == (b"", "6982")
    assert probe.open().sw("00B08200", le="00") == "6982"


@pytest.mark.parametrize("cla", ["01", "04", "08", "0D", "14", "4C", "80", "8C"])
@pytest.mark.parametrize("rest", ["B0820000", "C0000000"], ids=["READ BINARY", "GET RESPONSE"])
def test_a_command_in_another_class_ends_the_channel(probe, cla, rest):
    assert probe.login().plain(cla + rest) == (b"", "6E00")
    assert probe.plain(probe.wrap("00B08200", le="00")) == (b"", "6982")


@pytest.mark.parametrize("cla", ["00", "0C"])
def test_get_response_keeps_the_channel(probe, cla):
    assert probe.login().plain(cla + "C0000000") == (b"", "6985")
    assert probe.sw("00B08200", le="00") == "9000"


def test_a_protected_refusal_keeps_the_channel_and_an_outer_success(probe):
    assert (probe.open().sw("00200081", b"00000000"), probe.outer) == ("63C2", "9000")
    probe.ok("00200081", b"12345678")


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
def test_the_terminal_s_key_counts_as_it_travelled(probe, size):
    probe.private = exponent_with_leading_zero(G)
    probe.ours = pow(G, probe.private, P).to_bytes(size)
    probe.login()


@pytest.mark.slow
def test_a_terminal_s_signature_may_lack_its_leading_zero(probe):
    probe.open(6)
    short = next(each for each in iter(probe.signature, None) if each[0] == 0)[1:]
    assert probe.step7(short) == "9000"


def test_the_card_s_signatures_keep_their_leading_zero(probe):
    probe.ok("002241A4", "800102840183")
    signatures = (probe.ok("00880000", number.to_bytes(4)) for number in range(9999))
    assert next(each for each in signatures if len(each) != 256 or not each[0])[0] == 0


@pytest.mark.slow
def test_two_thousand_openings():
    client = terminal.Ias(fresh("cie3", seed=1), random.Random(1).randbytes)
    for _ in range(2000):
        client.open_channel()
        assert client.tries_left() == 3
