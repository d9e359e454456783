import subprocess

import pytest

from cieemu import testing

pytestmark = pytest.mark.cie("tally")
VERIFY = bytes.fromhex("0020000008") + b"12345678"
INCREASE = bytes.fromhex("0032000000")


@pytest.mark.cie(seed=1)
def test_what_every_card_must_do(cie_card):
    testing.check_card(cie_card, session=[VERIFY, INCREASE])


def test_counting_needs_the_pin(cie_card):
    assert cie_card.exchange(INCREASE).status == 0x6982


@pytest.mark.cie(start=0xFFFF)
def test_a_full_counter_stays_full(cie_card):
    cie_card.transmit(VERIFY)
    assert cie_card.exchange(INCREASE).status == 0x6A84


@pytest.mark.cie(start=0x41)
def test_opensc_counts(cie_reader):
    command = ["opensc-tool", "-c", "default", "-s", VERIFY.hex(), "-s", INCREASE.hex()]
    assert "00 42" in subprocess.check_output(command, env=cie_reader.env, text=True)
