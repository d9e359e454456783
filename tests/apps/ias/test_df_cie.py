"""Annex A puts the codes and keys in DF_CIE. They work only there, and their rights end with it."""

import pytest

from cieemu import terminal
from cieemu.apps.ias import memory
from tests.support.ias import RECORDED, Ias
from tests.support.probe import fresh, raw

PIN, PUK, NEW = b"12345678", b"87654321", b"11223344"
TO_DF_CIE = ("00A4040C", "A00000000039")
WAYS_OUT = {
    "no data": ("00A40000",),
    "id": ("00A4000C", "3F00"),
    "name": ("00A4040C", "A0000000308000000009816001"),
    "parent": ("00A4030C",),
}
LOCAL_COMMANDS = {
    "choose key 83": ("002241A4", "800102840183"),
    "sign": ("00880000", "01"),
    "verify the PIN": ("00200081", PIN),
    "a wrong PIN": ("00200081", NEW),
    "verify the PUK": ("00200082", PUK),
    "change the PIN": ("00240081", PIN, NEW),
    "unblock the PIN": ("002C0281", NEW),
    "choose ExtCV.Kpub": ("002281B6", "800141830184"),
    "read ExtCV.Kpub": ("00CB3FFF", "4D097007BFA004037F4980"),
    "read the tries": ("00CB3FFF", "4D087006BF810102A080"),
    "read the environment": ("00CB3FFF", "4D067004BFFB0100"),
}


@pytest.mark.parametrize("command", LOCAL_COMMANDS.values(), ids=LOCAL_COMMANDS)
def test_nothing_works_from_the_mf_after_a_reset(command):
    assert Ias(fresh("cie3")).send(*command) == (b"", "6985")


@pytest.mark.parametrize("command", LOCAL_COMMANDS.values(), ids=LOCAL_COMMANDS)
def test_nothing_works_from_the_mf_in_the_channel(probe, command):
    probe.login().ok("00200082", PUK)
    before = probe.card.info
    probe.ok("00A4000C", "3F00")
    assert probe.send(*command) == (b"", "6985")
    assert probe.card.info == before


def test_no_key_exchange_starts_from_the_mf():
    probe = Ias(fresh("cie3"))
    assert (probe.step1(), probe.step2()) == ("6985", "6985")


@pytest.mark.parametrize("way_out", WAYS_OUT.values(), ids=WAYS_OUT)
def test_leaving_ends_every_right(probe, way_out):
    probe.login().ok("00200082", PUK)
    probe.ok(*way_out)
    probe.ok(*TO_DF_CIE)
    assert probe.card.standing.rights == ()
    probe.ok("002241A4", "800102840181")
    assert probe.sw("00880000", "01") == "6982"
    assert probe.sw("00B08300", le="00") == "6982"
    assert probe.sw("002C0381") == "6982"
    assert probe.sw("00200081", PIN) == "6982"


def test_authenticating_again_does_not_bring_the_pin_back(probe):
    probe.login().ok("00A4000C", "3F00")
    probe.ok(*TO_DF_CIE)
    assert {probe.step(step) for step in range(3, 10)} == {"9000"}
    assert probe.sw("00B08300", le="00") == "6982"
    probe.ok("00200081", PIN)
    assert probe.sw("00B08300", le="00") == "9000"


@pytest.mark.parametrize("done", [1, 3, 4, 5, 6, 7, 8])
def test_leaving_ends_a_device_authentication_under_way(probe, done):
    probe.open(done).ok("00A4000C", "3F00")
    probe.ok(*TO_DF_CIE)
    assert probe.step(done + 1) == ("6982" if done == 8 else "6985")


def test_leaving_forgets_the_chosen_key(probe):
    probe.ok("002241A4", "800102840183")
    probe.ok("00A4000C", "3F00")
    probe.ok(*TO_DF_CIE)
    assert probe.sw("00880000", "01") == "6982"


@pytest.mark.parametrize(
    ("command", "status"),
    [(TO_DF_CIE, "9000"), (("00A4020C", "D003"), "9000"), (("00A4040C", "A001"), "6A82")],
    ids=["DF_CIE again", "EF.SN.ICC by its id", "a missing DF"],
)
def test_a_select_that_stays_keeps_the_rights(probe, command, status):
    assert probe.login().sw(*command) == status
    assert probe.sw("00B08300", le="00") == "9000"


def test_the_middleware_s_way_to_set_the_pin_without_a_login():
    probe = Ias(fresh("cie3"))
    probe.ok("00A40000")
    assert probe.ok("00CB3FFF", "4D0A7008BFA10104A3029800")[-256:] in raw(RECORDED["files"]["D004"])
    probe.ok(*TO_DF_CIE)
    probe.read("D003")
    probe.read("1004")
    assert {probe.step(step) for step in range(1, 10)} == {"9000"}
    probe.ok("00200081", PIN)
    probe.ok("00240081", PIN, NEW)


def test_the_terminal_keeps_its_rights_while_it_reads_the_mf_s_files():
    client = terminal.Ias(fresh("cie3"))
    client.open_channel()
    client.verify_pin(PIN.decode())
    assert client.read_file(memory.EF_DH) == raw(RECORDED["files"]["D004"])
    client.select()
    assert len(client.sign(b"text")) == 256


def test_the_terminal_selects_df_cie_for_the_anti_clone_challenge():
    assert len(terminal.Ias(fresh("cie3")).sign(b"text", memory.Key.SERVICES)) == 256
