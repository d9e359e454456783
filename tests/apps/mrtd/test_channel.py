"""What keeps a channel open and what ends it."""

import pytest

from tests.support.ias import G
from tests.support.mrtd import AID, Mrtd, short
from tests.support.probe import apdu, ber, raw
from tests.support.sm import pad

OTHER_CLASSES = [0x01, 0x04, 0x08, 0x0D, 0x0F, 0x14, 0x18, 0x1D, 0x20, 0x2C, 0x4C, 0x60, 0x80, 0x8C]


def sealed(probe, header, *objects):
    """Any objects, under a MAC that holds. Each is a function, to be called at the new counter."""
    probe.keys.ssc += 1
    field = raw(*(each() for each in objects))
    return apdu(header, field, ber(0x8E, probe.keys.checksum(pad(raw(header)) + field)), le="00")


def assert_next_command_is_refused(probe):
    """With the counter that the card would have if it had ignored the command before."""
    assert probe.plain(probe.wrap("00B08100", le="01")) == (b"", "6988")


@pytest.mark.parametrize("access", [Mrtd.bac, Mrtd.pace], ids=["BAC", "PACE"])
@pytest.mark.parametrize("cla", OTHER_CLASSES, ids=hex)
def test_a_command_in_another_class_ends_the_channel(probe, access, cla):
    assert access(probe).plain(raw(cla, "B0810001")) == (b"", "6E00")
    assert_next_command_is_refused(probe)


@pytest.mark.parametrize("command", ["", "0C", "00B081", "00B081000200", "0CB081000D970101"])
def test_bytes_that_are_no_command_end_the_channel(probe, command):
    assert probe.bac().plain(command) == (b"", "6700")
    assert_next_command_is_refused(probe)


def test_the_rights_end_with_the_channel(probe):
    assert probe.bac().ca().ta() == "9000"
    probe.plain("04B0830001")
    assert probe.bac().sw("00B08300", le="01") == "6982"


def test_an_answer_sent_back_is_no_command(probe):
    field, _ = probe.bac().plain(probe.wrap("00B08100", le="08"))
    assert probe.plain(apdu("0CB08100", field, le="00")) == (b"", "6988")


def test_a_command_sent_twice(probe):
    command = probe.bac().wrap("00B08100", le="08")
    assert [probe.plain(command)[1] for _ in range(2)] == ["9000", "6988"]


def test_the_card_s_part_of_bac_is_no_proof(probe):
    probe.ok("00A4040C", AID)
    answer = probe.ok("00820000", probe.bac_message(probe.ok("0084000008"))[0], le="28")
    probe.ok("0084000008")
    assert probe.sw("00820000", answer, le="28") == "6300"


@pytest.mark.parametrize(
    ("header", "order", "status"),
    [
        ("0CA4020C", ["87", "97"], "9000"),
        ("0CA4020C", ["97", "87"], "6988"),
        ("0CA4020C", ["85"], "6988"),
        ("0CB1001E", ["85", "97"], "9000"),
        ("0CB1001E", ["87", "97"], "6988"),
        ("0CA4020C", ["87", "87"], "6988"),
        ("0CA4020C", ["81"], "6988"),
        ("0CA4020C", ["87", "99"], "6988"),
        ("0CA4020C", ["97"], "6987"),
    ],
)
def test_the_objects_and_their_order(probe, header, order, status):
    data = raw("540100" if header[2:4] == "B1" else "011E")
    objects = {
        "81": lambda: ber(0x81, data),
        "85": lambda: ber(0x85, probe.keys.encrypt(data)),
        "87": lambda: ber(0x87, 1, probe.keys.encrypt(data)),
        "97": lambda: ber(0x97, 4),
        "99": lambda: ber(0x99, "9000"),
    }
    assert probe.bac().plain(sealed(probe, header, *map(objects.get, order)))[1] == status
    assert bool(probe.card.standing.rights) == (status == "9000")


@pytest.mark.parametrize("command", ["00A4000C", "00A4030C"])
def test_a_select_that_takes_no_data_needs_no_cryptogram(probe, command):
    probe.bac().ok(command)
    assert probe.card.standing.df == "3F00"


@pytest.mark.parametrize(
    ("command", "status"),
    [("00CA0100", "6D00"), ("00220000", "6A86"), ("00B08F00", "6A82"), ("00B00200", "6986")],
)
def test_an_ordinary_refusal_is_protected_and_keeps_the_channel(probe, command, status):
    assert (probe.bac().sw(command, le="01"), probe.outer) == (status, status)
    assert probe.ok("00B08100", le="01") == b"\x61"


@pytest.mark.parametrize("command", [["10A4020C", "011E"], ["10B0810001"], ["1084000008"]])
def test_a_command_that_cannot_be_chained(probe, command):
    assert probe.bac().send(*command) == (b"", "6E00")


def test_chip_authentication_s_key_may_come_in_a_chain(probe):
    probe.bac().ok("002241A4", "800A04007F00070202030101")
    data = ber(0x7C, ber(0x80, short(G)))
    assert probe.ok("10860000", data[:200]) == b""
    assert probe.ok("00860000", data[200:], le="00") == raw("7C00")


def test_a_chain_that_is_left_open(probe):
    probe.bac().ok("102241A4", "800A")
    assert probe.sw("00B08100", le="01") == "6883"
    assert probe.sw("00B08100", le="01") == "9000"


def test_a_wrong_class_is_reported_before_a_chain_that_is_left_open(probe):
    probe.ok("00A4040C", AID)
    probe.ok("1022C1A4", "800A")
    assert probe.plain("80B0810001") == (b"", "6E00")
