"""The MF's free files, as both applications of the chip see them."""

import pytest
from attrs import evolve

import cieemu
from cieemu.apps.ias import memory as ias
from cieemu.chip import Chip
from tests.support.host import ROOT
from tests.support.ias import RECORDED
from tests.support.mrtd import AID, Mrtd
from tests.support.probe import ber, fresh, raw, state_of

IAS_AID = "A00000000039"
STARTS = {
    "011C": raw("3114"),
    "2F01": raw("8000"),
    "D003": raw("5A0A"),
    "D004": raw(RECORDED["files"]["D004"])[:2],
}
SFIS = {"011C": 0x1C, "2F01": 0x1D, "D004": 0x1B}
PLACES = {
    "the MF": lambda probe: None,
    "DF_CIE": lambda probe: probe.ok("00A4040C", IAS_AID),
    "DF_ICAO": lambda probe: probe.ok("00A4040C", AID),
    "the IAS channel": Mrtd.open,
    "BAC": Mrtd.bac,
    "PACE": Mrtd.pace,
}
in_each_place = pytest.mark.parametrize("place", PLACES)
each_file = pytest.mark.parametrize("fid", STARTS)


def at(place, probe):
    PLACES[place](probe)
    return probe


@in_each_place
@each_file
@pytest.mark.parametrize(
    "selects",
    [
        pytest.param([("00A4080C", "{}")], id="path"),
        pytest.param([("00A4080C", "3F00{}")], id="path with the MF"),
        pytest.param([("00A4000C", "3F00"), ("00A4020C", "{}")], id="child EF"),
        pytest.param([("00A4000C", "3F00"), ("00A4000C", "{}")], id="identifier"),
        pytest.param([("00A4000C", "3F00"), ("00A4090C", "{}")], id="relative path"),
    ],
)
def test_selecting_a_free_file(probe, place, fid, selects):
    at(place, probe)
    for header, data in selects:
        probe.ok(header, data.format(fid))
    assert probe.ok("00B00000", le="02") == STARTS[fid]


@in_each_place
@each_file
def test_reading_a_free_file_without_selecting_it(probe, place, fid):
    at(place, probe).ok("00A4000C", "3F00")
    assert probe.ok(f"00B1{fid}", "540100", le="04") == ber(0x53, STARTS[fid])
    if sfi := SFIS.get(fid):
        assert probe.ok(raw("00B0", 0x80 | sfi, 0), le="02") == STARTS[fid]
        assert probe.ok(raw("00B100", sfi), "540100", le="04") == ber(0x53, STARTS[fid])


@in_each_place
@pytest.mark.parametrize("fid", ["2F01", "D003", "D004"])
def test_an_identifier_may_name_a_file_of_the_parent_df(probe, place, fid):
    at(place, probe).ok("00A4000C", fid)
    assert probe.ok("00B00000", le="02") == STARTS[fid]


@pytest.mark.parametrize("place", ["DF_CIE", "the IAS channel"])
@pytest.mark.parametrize("header", ["00A4000C", "00A4020C"])
def test_ef_card_access_from_inside_df_cie(probe, place, header):
    at(place, probe).ok(header, "011C")
    assert probe.ok("00B00000", le="02") == STARTS["011C"]
    assert probe.card.standing.df == "3F00/DF01"


@pytest.mark.parametrize("header", ["00A4000C", "00A4020C"])
def test_in_df_icao_011c_is_ef_cvca(probe, header):
    probe.bac().ok(header, "011C")
    assert probe.ok("00B00000", le="01") == b"\x42"


@pytest.mark.parametrize("command", [["00A4020C", "2F01"], ["00A4090C", "2F01"], ["00B09B0001"]])
def test_a_file_of_the_mf_is_no_child_of_df_icao(probe, command):
    assert probe.bac().sw(*command) == "6A82"


@in_each_place
def test_the_parameters_of_a_shared_file(probe, place):
    parameters = ber(0x62, "80020016 820101 8302011C 8A0105")
    assert at(place, probe).ok("00A40804", "011C", le="00") == parameters


@pytest.mark.parametrize(
    ("place", "command"),
    [
        ("PACE", ["00A4080C", "DF011001"]),
        ("PACE", ["00A4040C", IAS_AID]),
        ("the IAS channel", ["00A4080C", "DF020101"]),
        ("the IAS channel", ["00A4040C", AID]),
    ],
)
def test_a_channel_does_not_lead_into_the_other_df(probe, place, command):
    assert at(place, probe).sw(*command) == "6A82"


@pytest.mark.parametrize("place", ["DF_CIE", "DF_ICAO", "PACE"])
@each_file
def test_on_an_image_of_format_1(place, fid):
    probe = at(place, Mrtd(cieemu.load(ROOT / "tests/data/format-1/cie3.card")))
    probe.ok("00A4080C", fid)
    assert probe.ok("00B00000", le="02") == STARTS[fid]


@pytest.mark.parametrize("command", [["00D6C1A4", "00"], ["00D60000", AID], ["0022F301"]])
def test_in_the_mf_ias_takes_what_only_resembles_a_command_of_mrtd(probe, command):
    assert (probe.sw(*command), probe.card.application) == ("6982", "ias")


def test_an_empty_name_leads_to_no_other_application(probe):
    probe.ok("00A4040C", AID)
    assert (probe.sw("00A4040C"), probe.card.application) == ("6A87", "mrtd")


def test_a_guarded_file_of_the_mf_is_not_shared(folder):
    state = state_of(fresh("cie3"), folder)
    memory, path = state.memories["ias"], ias.EF_SN_ICC.path
    tree = memory.tree.replacing(path, evolve(memory.tree[path], rules=ias.Access.PIN))
    chip = Chip(evolve(state, memories={**state.memories, "ias": evolve(memory, tree=tree)}))
    chip.exchange(raw("00A4040C07", AID))
    assert chip.exchange(raw("00A4080C02D003")).status == 0x6A82
