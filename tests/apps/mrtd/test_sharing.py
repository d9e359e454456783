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
    "the MF": lambda card: None,
    "DF_CIE": lambda card: card.ok("00A4040C", IAS_AID),
    "DF_ICAO": lambda card: card.ok("00A4040C", AID),
    "the IAS channel": Mrtd.open,
    "BAC": Mrtd.bac,
    "PACE": Mrtd.pace,
}
in_each_place = pytest.mark.parametrize("place", PLACES)
each_file = pytest.mark.parametrize("fid", STARTS)


def at(place, card):
    PLACES[place](card)
    return card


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
def test_selecting_a_free_file(card, place, fid, selects):
    at(place, card)
    for header, data in selects:
        card.ok(header, data.format(fid))
    assert card.ok("00B00000", le="02") == STARTS[fid]


@in_each_place
@each_file
def test_reading_a_free_file_without_selecting_it(card, place, fid):
    at(place, card).ok("00A4000C", "3F00")
    assert card.ok(f"00B1{fid}", "540100", le="04") == ber(0x53, STARTS[fid])
    if sfi := SFIS.get(fid):
        assert card.ok(raw("00B0", 0x80 | sfi, 0), le="02") == STARTS[fid]
        assert card.ok(raw("00B100", sfi), "540100", le="04") == ber(0x53, STARTS[fid])


@in_each_place
@pytest.mark.parametrize("fid", ["2F01", "D003", "D004"])
def test_an_identifier_may_name_a_file_of_the_parent_df(card, place, fid):
    at(place, card).ok("00A4000C", fid)
    assert card.ok("00B00000", le="02") == STARTS[fid]


@pytest.mark.parametrize("place", ["DF_CIE", "the IAS channel"])
@pytest.mark.parametrize("header", ["00A4000C", "00A4020C"])
def test_ef_card_access_from_inside_df_cie(card, place, header):
    at(place, card).ok(header, "011C")
    assert card.ok("00B00000", le="02") == STARTS["011C"]
    assert card.card.standing.df == "3F00/DF01"


@pytest.mark.parametrize("header", ["00A4000C", "00A4020C"])
def test_in_df_icao_011c_is_ef_cvca(card, header):
    card.bac().ok(header, "011C")
    assert card.ok("00B00000", le="01") == b"\x42"


@pytest.mark.parametrize("command", [["00A4020C", "2F01"], ["00A4090C", "2F01"], ["00B09B0001"]])
def test_a_file_of_the_mf_is_no_child_of_df_icao(card, command):
    assert card.bac().sw(*command) == "6A82"


@in_each_place
def test_the_parameters_of_a_shared_file(card, place):
    parameters = ber(0x62, "80020016 820101 8302011C 8A0105")
    assert at(place, card).ok("00A40804", "011C", le="00") == parameters


@pytest.mark.parametrize(
    ("place", "command"),
    [
        ("PACE", ["00A4080C", "DF011001"]),
        ("PACE", ["00A4040C", IAS_AID]),
        ("the IAS channel", ["00A4080C", "DF020101"]),
        ("the IAS channel", ["00A4040C", AID]),
    ],
)
def test_a_channel_does_not_lead_into_the_other_df(card, place, command):
    assert at(place, card).sw(*command) == "6A82"


@pytest.mark.parametrize("place", ["DF_CIE", "DF_ICAO", "PACE"])
@each_file
def test_on_an_image_of_format_1(place, fid):
    card = at(place, Mrtd(cieemu.load(ROOT / "tests/data/format-1/cie3.card")))
    card.ok("00A4080C", fid)
    assert card.ok("00B00000", le="02") == STARTS[fid]


@pytest.mark.parametrize("command", [["00D6C1A4", "00"], ["00D60000", AID], ["0022F301"]])
def test_in_the_mf_ias_takes_what_only_resembles_a_command_of_mrtd(card, command):
    assert (card.sw(*command), card.card.application) == ("6982", "ias")


def test_an_empty_name_leads_to_no_other_application(card):
    card.ok("00A4040C", AID)
    assert (card.sw("00A4040C"), card.card.application) == ("6A87", "mrtd")


def test_a_guarded_file_of_the_mf_is_not_shared(folder):
    state = state_of(fresh("cie3"), folder)
    memory, path = state.memories["ias"], ias.EF_SN_ICC.path
    tree = memory.tree.replacing(path, evolve(memory.tree[path], rules=ias.Access.PIN))
    chip = Chip(evolve(state, memories={**state.memories, "ias": evolve(memory, tree=tree)}))
    chip.exchange(raw("00A4040C07", AID))
    assert chip.exchange(raw("00A4080C02D003")).status == 0x6A82
