"""The reader's own GET DATA (PC/SC part 3, section 3.2.2.1.3)."""

import pytest

from tests.support.probe import Probe, fresh


@pytest.mark.parametrize(
    ("le", "size", "status"),
    [("00", 4, "9000"), ("04", 4, "9000"), ("05", 4, "6282"), ("03", 0, "6C04")],
)
def test_le_and_the_uid(le, size, status):
    uid, word = Probe(fresh("cie3")).send("FFCA0000", le=le)
    assert (len(uid), word) == (size, status)


@pytest.mark.parametrize("header", ["FFB00000", "FFCA0200", "FFCA0001"])
def test_the_reader_has_no_other_command(header):
    assert Probe(fresh("cie3")).sw(header, le="00") == "6A81"
