"""What a profile may say of any chip: `sets`, `like`, `note` and `sources`."""

import json
from pathlib import Path

import pytest

import cieemu
from cieemu.issuing import factory
from tests.support.host import ROOT, cli, complaint
from tests.support.probe import AUTHORITY, Probe, fresh, raw
from tests.test_plugins import install

LOTS = """
extends = "cns"
chip = "first"

[chips.first]
like = "oberthur-cns10"
note = "A lot for tests."
sources = [{ about = "The ATR", url = "https://example.org/log", evidence = "logged" }]

[chips.first.sets]
atr = "3B80800101"
pin = "11112222"
interface.chaining = false
files.EF_GDO = false
files.own = { path = "3F00/4000", text = "first" }

[chips.second]
like = "first"
sets.files.own.text = "second"
"""

pytestmark = pytest.mark.usefixtures("lots")


@pytest.fixture
def lots(folder):
    Path("lots.toml").write_text(LOTS)


def issue(text="", extends="lots.toml", **settings):
    Path("mine.toml").write_text(f'extends = "{extends}"\n{text}')
    return cieemu.issue("mine.toml", authority=AUTHORITY, **settings)


def names_of_files(card):
    return {file.name for file in card.info.files}


def own_file(card):
    probe = Probe(card)
    probe.ok("00A4080C", "4000")
    return probe.send("00B00000", le="00")[0]


def test_a_chip_brings_its_own_keys_and_layout():
    card = issue()
    assert (card.atr, card.info.pin, own_file(card)) == (raw("3B80800101"), "11112222", b"first")
    assert names_of_files(fresh("cns")) - names_of_files(card) == {"EF_GDO"}


def test_the_keys_of_a_chip_that_is_not_chosen_do_nothing():
    card = issue(chip="oberthur-cns10")
    assert (card.atr, names_of_files(card)) == (fresh("cns").atr, names_of_files(fresh("cns")))


def test_a_chip_starts_from_the_one_that_it_is_like():
    card = issue(chip="second")
    assert (card.atr, own_file(card)) == (raw("3B80800101"), b"second")
    assert "EF_GDO" not in names_of_files(card)


def test_the_file_and_settings_of_the_user_go_on_top():
    card = issue('pin = "33334444"', atr="3B00")
    assert (card.info.pin, card.atr) == ("33334444", raw("3B00"))


def test_the_user_may_remove_what_the_chip_has_removed():
    assert "EF_GDO" not in names_of_files(issue("files.EF_GDO = false"))


def test_a_later_file_can_drop_all_that_a_chip_sets():
    assert issue("chips.first.sets = false").atr == fresh("cns").atr


@pytest.mark.parametrize("inherited", ["true", "false"])
@pytest.mark.parametrize("value", [False, "false"])
def test_false_is_the_value_of_a_flag(inherited, value):
    text = f"interface.chaining = {inherited}"
    card = issue(text, extends="muscle", **{"interface.chaining": value})
    assert "no chained commands" in card.exchange(raw("102A8086")).reason


def test_the_name_of_a_file_is_relative_to_the_profile_of_the_chip():
    Path("lot").mkdir()
    Path("lot/content").write_bytes(b"beside")
    Path("lot/lot.toml").write_text(LOTS.replace('text = "first"', 'file = "content"'))
    assert own_file(issue(extends="lot/lot.toml")) == b"beside"


def test_an_issuer_without_a_table_of_chips_lets_its_chip_set_keys():
    assert issue('chips.javacard.sets.atr = "3B00"', extends="muscle").atr == raw("3B00")


def test_an_issuer_without_a_table_of_chips_takes_no_new_chip():
    with pytest.raises(cieemu.ProfileError, match=r"chips\.other: there is no chip 'other'"):
        issue('chips.other.sets.atr = "3B00"', extends="muscle")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("3B80800101", "3B80800102", "chips.first.sets.atr: TCK should be 01"),
        ("interface.chaining", "interface.chain", "chips.first.sets.interface.chain: unknown key"),
        ('own.text = "second"', "own.size = -1", "chips.second.sets.files.own.size: expected a"),
        ('pin = "11112222"', 'chip = "second"', "chips.first.sets.chip: cannot be set by a chip"),
        ('sets.files.own.text = "second"', "sets = 1", "chips.second.sets: expected a table"),
        ('like = "first"', 'like = "frist"', "chips.second.like: there is no chip 'frist'"),
        ("oberthur-cns10", "second", "chips.first.like: second ends up being like itself"),
        ('"logged"', '"heard"', "chips.first.sources.evidence: there is no evidence 'heard'"),
        ("https://", "", "chips.first.sources.url: expected an address"),
    ],
)
def test_a_mistake_names_the_file_and_the_key_as_written(right, wrong, message):
    Path("lots.toml").write_text(LOTS.replace(right, wrong))
    with pytest.raises(cieemu.ProfileError) as caught:
        issue(chip="second")
    assert str(caught.value).startswith(f"lots.toml: {message}")


def test_a_mistake_on_top_of_a_chip_names_the_file_on_top():
    with pytest.raises(cieemu.ProfileError, match=r"^mine\.toml: atr: "):
        issue('atr = "00"')


def test_profiles_prints_the_traits_and_sources_of_each_chip():
    heading, first, *_, second = cli("profiles", "lots.toml").stdout.strip().split("\n\n")
    assert heading.startswith("lots  The national services")
    assert first.splitlines() == [
        "first (default)",
        "  note       A lot for tests.",
        "  like       oberthur-cns10",
        "  atr        3B80800101",
        "  pin        11112222",
        "  interface  chaining = false",
        "  files      EF_GDO = false, own",
        "  logged     The ATR",
        "             https://example.org/log",
    ]
    assert second.splitlines()[-1] == "  sources  none given"


def test_every_chip_of_the_cie_3_names_the_source_of_its_atr():
    for entry in factory.chip_entries("cie3").values():
        assert [source for source in entry.sources if "ATR" in source.about and source.url]


@pytest.mark.slow
def test_the_card_of_a_plugin_takes_traits_from_its_chip(folder, monkeypatch):
    install(folder, "cieemu_tally", "tally = cieemu_tally:TALLY")
    monkeypatch.setenv("PYTHONPATH", f"{folder}:{ROOT / 'examples/plugin'}")
    (chip,) = json.loads(cli("profiles", "tally", "--json").stdout)["chips"]
    rule = 'interface.fixed.busy = { command = "0032", answer = "CAFE 9000" }'
    Path("mine.toml").write_text(f'extends = "tally"\n[chips.{chip["name"]}.sets]\n{rule}')
    assert "CAFE" in cli("apdu", "mine.toml", "0032000000").stdout.replace(" ", "")


@pytest.mark.slow
def test_profiles_prints_the_chips_as_json():
    first = json.loads(cli("profiles", "lots.toml", "--json").stdout)["chips"][0]
    assert (first["name"], first["sets"]["interface"]) == ("first", {"chaining": False})
    assert first["sources"] == [
        {"about": "The ATR", "url": "https://example.org/log", "evidence": "logged"}
    ]


@pytest.mark.slow
def test_profiles_refuses_an_unknown_name():
    assert "did you mean 'cns'?" in complaint("profiles", "cnss")
