"""Cards in the field that every NFC reader shares."""

import random
import tomllib
from functools import reduce
from operator import xor
from pathlib import Path

import pytest

import cieemu
from cieemu.iso14443.parameters import NfcType
from cieemu.readers.controller import Controller
from cieemu.readers.nfc.field import DamagedFrame
from cieemu.readers.nfc.readers import NfcReaders
from tests.support.air import Air
from tests.support.probe import fresh, raw
from tools.fuzz import SEPARATOR, air

PROFILES = Path(__file__).parents[2] / "profiles"
SELECT_MF, CHALLENGE = "00A40000023F00", "0084000008"


def chips(profile):
    return tomllib.loads((PROFILES / f"{profile}.toml").read_text(encoding="utf-8"))["chips"]


CONTACTLESS = [("cie3", chip) for chip in chips("cie3")] + [
    ("ts-cns", chip)
    for chip, table in chips("ts-cns").items()
    if table.get("sets", {}).get("interface", {}).get("contactless")
]


@pytest.fixture
def card():
    return fresh("cie3")


@pytest.fixture
def readers(card):
    with NfcReaders(card) as readers:
        yield readers


@pytest.fixture
def active(readers):
    Air(readers.fields[0]).activate()
    return Air(readers.fields[0])


@pytest.fixture
def commands(card):
    seen = []
    with card.watch(lambda event: event.command and seen.append(event.command)):
        yield seen


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "chip"), CONTACTLESS)
def test_pcsc_derives_the_chips_atr(profile, chip):
    card = fresh(profile, chip=chip)
    with NfcReaders(card) as readers:
        type_b = Air(readers.fields[0], NfcType.B)
        atqb = type_b.send("050000")
        assert bool(atqb) == chip.startswith("nfc-")
        if not atqb:
            historical = Air(readers.fields[0]).activate()[5:]
        elif chip.endswith("-pupi"):
            historical = atqb
        else:
            historical = atqb[5:] + type_b.send("1D", atqb[1:5], "00080100")
    body = raw(0x80 | len(historical), "8001", historical)
    assert raw("3B", body, reduce(xor, body)) == card.atr


def test_a_setting_chooses_the_type_and_is_stored(tmp_path):
    interface = {"contactless": True, "nfc_type": "a"}
    atr = "3B88800100000000338191002A"
    cieemu.issue("pcsc8", atr=atr, interface=interface).save(tmp_path / "a.card")
    with NfcReaders(cieemu.load(tmp_path / "a.card")) as readers:
        assert Air(readers.fields[0], NfcType.B).send("050000") == b""
        assert Air(readers.fields[0]).activate()[5:] == raw("0000000033819100")


def test_a_contact_card_is_refused_and_the_other_stays(readers, card):
    with pytest.raises(cieemu.ReaderError, match="has only contacts"):
        readers.insert(fresh("cns"))
    assert readers.cards == [card]


def test_the_uid_is_the_chips_and_lasts_as_long_as_the_field(readers, card):
    reader = Air(readers.fields[0])
    uid = reader.select()
    assert card.transmit("FFCA000000") == uid + raw("9000")
    reader.send("E080")
    reader.send("C2")
    assert reader.select() == uid
    readers.fields[0].switch_off()
    assert reader.select() != uid


def test_no_pcsc_reader_answers_class_ff(active):
    assert active.patiently("02 FFCA000000") == raw("02 6E00")


@pytest.mark.parametrize("way", ["deselect", "switch off", "remove", "reset", "field-loss"])
def test_the_session_ends(readers, card, active, way):
    at_reset = card.standing
    assert active.patiently("02 00A4040C07A0000002471001") == raw("02 9000")
    assert card.standing != at_reset
    if way == "field-loss":
        readers.disturb(way)
    {
        "deselect": lambda: active.send("C2"),
        "switch off": readers.fields[0].switch_off,
        "remove": readers.remove,
        "reset": readers.reset,
        "field-loss": lambda: active.send("B3"),
    }[way]()
    assert card.standing == at_reset
    assert active.send("B3") == b""


@pytest.mark.parametrize(("fault", "stays"), [("remove", False), ("cut-before-commit", True)])
def test_a_card_that_loses_power_must_be_found_again(readers, card, active, fault, stays):
    card.arm(fault)
    assert active.patiently("02", SELECT_MF) == b""
    assert active.send("B2") == b""
    assert readers.cards == [card if stays else None]
    assert bool(active.send("26")) == stays
    readers.insert()
    assert active.activate()


def test_a_slow_command_asks_for_time_and_runs_once(card, active, commands):
    card.arm("delay", seconds=3600)
    assert active.send("02", SELECT_MF) == raw("F208")
    card.disarm()
    assert active.patiently("F208")[-2:] == raw("9000")
    assert commands == [raw(SELECT_MF)]


def test_removal_does_not_wait_for_a_slow_command(readers, card, active):
    card.arm("delay", seconds=3600)
    active.send("02", SELECT_MF)
    assert readers.remove() is card
    assert active.send("F208") == b""


@pytest.mark.parametrize("fault", ["lost-command", "damaged-command"])
def test_a_command_that_does_not_arrive_is_not_run(readers, active, commands, fault):
    readers.disturb(fault, count=2, after=1)
    answers = [active.send(frame) for frame in ("B2", "02" + CHALLENGE, "B2", "B2")]
    assert answers == [raw("A3"), b"", b"", raw("A3")]
    assert commands == []


def test_the_controller_damages_a_frame_and_traces_the_command(readers, active):
    records = []
    with Controller(readers) as controller, controller.watch(records.append):
        controller.disturb("damaged-frame")
        before = len(records)
        with pytest.raises(DamagedFrame):
            active.send("02", SELECT_MF)
        assert active.patiently("B2")[-2:] == raw("9000")
    assert len(records) == before + 1


def test_an_unknown_fault_lists_the_known(readers):
    with pytest.raises(cieemu.ReaderError, match="expected lost-frame, damaged-frame"):
        readers.disturb("wrong-sequence")


@pytest.mark.parametrize("name", air.TARGETS)
def test_mangled_sessions_break_nothing(name):
    chance, target = random.Random(14443), air.TARGETS[name]
    for _ in range(150):
        steps = []
        for step in chance.choice(target.seeds()).split(SEPARATOR):
            cut = chance.randrange(len(step))
            mangled = step[:cut] + chance.randbytes(chance.choice([0, 1, 2, 300]))
            steps += chance.choice([[step], [step], [step], [step, step], [mangled, step], []])
        target.check(SEPARATOR.join(steps))
