"""The forms of SELECT and READ BINARY."""

import pytest

from tests.support.mrtd import AID
from tests.support.probe import ber, raw

MF, DF, DG1 = "3F00", "3F00/DF02", "3F00/DF02/0101"


def current(probe):
    return probe.card.standing.df, probe.card.standing.ef


@pytest.mark.parametrize(
    ("command", "df", "ef"),
    [
        (["00A4000C"], MF, None),
        (["00A4000C", "3F00"], MF, None),
        (["00A4030C"], MF, None),
        (["00A4040C", AID], DF, None),
        (["00A4000C", "0101"], DF, DG1),
        (["00A4020C", "0101"], DF, DG1),
        (["00A4090C", "0101"], DF, DG1),
        (["00A4090C", "3F00011C"], MF, "3F00/011C"),
        (["00A4080C", "011C"], MF, "3F00/011C"),
    ],
)
def test_selecting(probe, command, df, ef):
    probe.bac().ok("00A4020C", "011E")
    probe.ok(*command)
    assert current(probe) == (df, ef)


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (["00A4050C", "0101"], "6A86"),
        (["00A40208", "0101"], "6A86"),
        (["00A4020C", "01"], "6A87"),
        (["00A4020C", "010100"], "6A87"),
        (["00A4030C", "0101"], "6A87"),
        (["00A4080C", "010100"], "6A87"),
        (["00A4040C", bytes(17)], "6A87"),
        (["00A4040C", AID[:-2]], "6A82"),
        (["00A4040C", "0101"], "6A82"),
        (["00A4010C", "0101"], "6A82"),
        (["00A4020C", "3F00"], "6A82"),
        (["00A4000C", "010F"], "6A82"),
        (["00B0830001"], "6982"),
        (["00B0815F01"], "6B00"),
        (["00B08F0001"], "6A82"),
        (["00B09F0001"], "6A86"),
        (["00B0A10001"], "6A86"),
        (["00B0810001", "00"], "6700"),
        (["00B1000102", "540100"], "6700"),
        (["00B1000110"], "6A80"),
        (["00B1000110", "5400"], "6A80"),
        (["00B1000110", "54050000000000"], "6A80"),
        (["00B1000110", "540100530100"], "6A80"),
        (["00B1010F10", "540100"], "6A82"),
    ],
)
def test_a_refusal_leaves_the_current_file(probe, command, status):
    probe.bac().ok("00A4020C", "011E")
    assert probe.send(*command) == (b"", status)
    assert current(probe) == (DF, f"{DF}/011E")


@pytest.mark.parametrize(
    ("command", "status"), [(["00A4030C"], "6A82"), (["00B1DF0210", "540100"], "6981")]
)
def test_what_the_mf_refuses(probe, command, status):
    probe.bac().ok("00A4000C")
    assert probe.sw(*command) == status


@pytest.mark.parametrize(
    "command", [["00B0810001"], ["00B1000103", "540100"], ["00B1010103", "540100"]]
)
def test_a_read_selects_the_file_that_it_names(probe, command):
    probe.bac().ok(*command)
    assert current(probe) == (DF, DG1)


@pytest.mark.parametrize("offset", ["5E", "0000005E"])
def test_the_last_byte_by_an_odd_read(probe, offset):
    last = probe.bac().read("0101")[-1]
    assert probe.ok("00B10000", ber(0x54, offset), le="10") == ber(0x53, last)


@pytest.mark.parametrize(
    ("header", "name", "le", "answer"),
    [
        ("00A40204", "0101", "00", ber(0x62, "8002005F 820101 83020101 8A0105")),
        ("00A40200", "0101", "00", ber(0x6F, "8002005F 820101 83020101 8A0105")),
        ("00A40404", AID, "00", ber(0x62, "820138 8302DF02", ber(0x84, AID), "8A0105")),
        ("00A4020C", "0101", "00", b""),
        ("00A40204", "0101", "", b""),
    ],
)
def test_the_answer_to_select(probe, header, name, le, answer):
    assert probe.bac().ok(header, name, le=le) == raw(answer)
