import threading

import pytest

import cieemu
from cieemu import registry, terminal, testing
from cieemu.apps.ias import memory
from cieemu.testing import memory_of, spent_tries
from cieemu.trace.records import header_of
from tests.support.probe import Probe, apdu, fresh
from tests.support.scenarios import PIN, SCENARIOS, WRITERS, WRONG_PIN

CHALLENGE = ("00840000",)
APPLICATIONS = {"cns": "cie2"}
"""The application of each scenario that is not named after its application."""


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.slow
def test_every_write_can_be_torn_anywhere(name, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    scenario = SCENARIOS[name]
    writers = testing.check_tearing(scenario.card(), scenario.commands())
    naming = registry.naming(APPLICATIONS.get(name, name))
    assert {naming.name(header_of(each)) for each in writers} == set(WRITERS[name].split(", "))


@pytest.mark.parametrize("profile", ["cns", "cie3", "muscle", "pcsc8"])
@pytest.mark.parametrize("guess", [PIN, WRONG_PIN])
def test_a_cut_never_buys_a_guess(profile, guess):
    """Until the try is stored, a right code and a wrong one cannot be told apart."""
    for fault, spent in (("cut-before-commit", 0), ("cut-after-commit", 1)):
        card = fresh(profile)
        client = {"cns": terminal.Cie2, "cie3": terminal.Ias, "muscle": terminal.Muscle}.get(
            profile, terminal.Pcsc8
        )(card)
        if profile == "cie3":
            client.open_channel()
        before = memory_of(card)
        card.arm(fault, commit=1)
        with pytest.raises(cieemu.PowerCut):
            client.verify_pin(guess)
        assert spent_tries(before, memory_of(card)) == spent


def test_faults_pick_their_commands():
    probe = Probe(fresh("cns"))
    probe.card.arm("status", status="6A81", match="..84", at=2, count=2)
    probe.card.arm("status", status=0x6F01, match=b"\x00\x84", at=3)
    words = []
    for _ in range(5):
        probe.ok("00A4080C", "1000")
        words.append(probe.sw(*CHALLENGE, le="08"))
    assert words == ["9000", "6A81", "6A81", "6F01", "9000"]


def test_a_chosen_status_and_a_removal_keep_the_command_from_the_card():
    probe = Probe(fresh("cns"))
    probe.card.arm("status", status="9000")
    probe.card.arm("remove")
    probe.ok("00200010", WRONG_PIN.encode())
    with pytest.raises(cieemu.CardRemoved):
        probe.send("00200010", WRONG_PIN.encode())
    assert probe.tries("3F00:0010") == 3
    probe.card.arm("remove")
    probe.card.disarm()
    probe.ok("00200010", PIN.encode())


def test_damage_flips_one_bit():
    probe = Probe(fresh("cns"))
    probe.card.arm("damage", count=2)
    assert probe.sw("00A4080C", "12001202") == "9001"
    assert [probe.ok("00B0000002").hex() for _ in range(2)] == ["4801", "4800"]


@pytest.mark.parametrize("work", ["sign", "read"])
def test_a_damaged_mac_is_noticed_even_in_an_answer_in_pieces(work):
    client = terminal.Ias(card := fresh("cie3"))
    client.open_channel()
    client.verify_pin(PIN)
    card.arm("damage-mac", match="0C88" if work == "sign" else "0CB0")
    with pytest.raises(cieemu.TerminalError, match="the MAC is wrong"):
        client.sign(bytes(35)) if work == "sign" else client.read_file(memory.EF_SERIALE)


def test_a_fault_on_the_mac_waits_for_one():
    client = terminal.Mrtd(card := fresh("cie3"))
    card.arm("damage-mac")
    with pytest.raises(cieemu.TerminalError, match="protected answer is wrong"):
        client.pace(can="123456")
    assert card.standing.rights == ("BAC or PACE",)


def test_a_delay_holds_the_answer_until_it_ends():
    card, answers = fresh("cns"), []
    card.arm("delay", seconds=3600)
    sender = threading.Thread(
        target=lambda: answers.append(card.transmit(apdu("00A4080C", "1000")))
    )
    sender.start()
    sender.join(0.2)
    assert not answers
    while sender.is_alive():
        card.reset()
        sender.join(0.05)
    assert answers == [b"\x90\x00"]


@pytest.mark.parametrize(
    ("kind", "details", "message"),
    [
        ("delai", {}, "did you mean 'delay'"),
        ("delay", {}, "seconds: is missing"),
        ("delay", {"seconds": float("nan")}, "from 0 to 3600"),
        ("status", {"status": "69"}, "such as 6982"),
        ("remove", {"status": "6982"}, "does not go with remove"),
        ("remove", {"at": 0}, "at: expected 1 or more"),
        ("remove", {"match": "(0"}, "start of a command in hex"),
        ("remove", {"mach": "00"}, "did you mean 'match'"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(kind, details, message):
    with pytest.raises(cieemu.Error, match=message):
        fresh("cns").arm(kind, **details)
