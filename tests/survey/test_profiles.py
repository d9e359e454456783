"""The profile that a survey writes gives a card that answers the survey alike."""

import tomllib

import pytest

from cieemu.issuing import factory
from cieemu.survey.pcsc import NotCarried
from tests.support.probe import raw
from tests.support.survey import Wire, findings, quick_card, survey

CHIPS = [
    *(
        (profile, chip)
        for profile in ("ts-cns", "cns", "cns-2048", "cie2", "cie3")
        for chip in factory.summary(profile).chips
    ),
    *(("cns-signature", chip) for chip in ("st-2022", "st-2022-nfc", "idemia-2021")),
]
UNKNOWN_LOTS = {
    "reading": {
        "traits": {
            "read_across_end": "6Cxx",
            "read_at_end": "6B00",
            "read_past_end": "6B00",
            "read_long_file": "6700",
        }
    },
    "selecting": {"traits": {"select_p1": "00 02 04 09", "select_p2": "00 04"}},
    "answers": {"traits": {"without_le": "nothing", "max_challenge": 16}},
    "fci-order": {"traits": {"fci": {"order": "83 80 81 84 82 86"}}},
    "fci-style": {"traits": {"fci": {"style": "iso"}}},
    "interface": {
        "atr": "3B8180018080",
        "interface": {"contactless": True, "chaining": False, "extended": False, "max_answer": 128},
    },
    "under-an-aid": {
        "traits": {"needs_aid": True},
        "files": {"MF": {"aid": "A000000530000B104001011B"}},
    },
    "layout": {
        "files": {
            "EF_GDO": False,
            "DF_D100": False,
            "EF_D101": False,
            "EF_CardStatus": {"size": 40, "read": "pin", "update": "never"},
            "infocamere": {"path": "2FFF", "structure": "df"},
            "infocamere-key": {"path": "2FFF/0000", "size": 12},
        },
        "objects": {"d1-write-key": False},
    },
}


@pytest.fixture
def lot(tmp_path):
    return tmp_path / "lot.toml"


def test_the_nearest_chip_and_its_differences_are_listed(lot):
    found = survey(quick_card("cie3", chip="gemalto", strict=True), lot)
    assert (found.profile, found.chip) == ("cie3", "gemalto")
    assert found.differences == [("select the MF without data", "6A86", "9000")]
    assert "select the MF without data\n#     card: 6A86\n#     ours: 9000" in lot.read_text()
    assert quick_card(lot).transmit(raw("00A40000")) == raw("6A86")


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "chip"), CHIPS)
def test_each_chip_is_recognised_and_left_unchanged(lot, profile, chip):
    before = (card := quick_card(profile, chip=chip)).dumps()
    assert survey(card, lot).differences == []
    assert card.dumps() == before
    assert findings(quick_card(lot)) == findings(card)


@pytest.mark.slow
@pytest.mark.parametrize("settings", UNKNOWN_LOTS.values(), ids=UNKNOWN_LOTS)
def test_a_lot_that_we_lack_is_reproduced(lot, settings):
    found = survey(card := quick_card("ts-cns", **settings), lot)
    assert found.differences
    assert found.remaining == []
    assert findings(quick_card(lot)) == findings(card)


@pytest.mark.slow
def test_an_unknown_cie_3_is_reproduced(lot):
    settings = {
        "atr": "3B8180018080",
        "ef_atr.actalis": "8000 4301B8 460401020304 82029000",
        "interface.fixed.mrtd": {"command": "00A4040C07A0000002471001", "answer": "6A81"},
    }
    assert survey(card := quick_card("cie3", strict=True, **settings), lot).remaining == []
    assert findings(quick_card(lot)) == findings(card)


@pytest.mark.slow
def test_a_reader_without_extended_apdus_is_not_taken_for_the_card(lot):
    def short_reader(apdu, answer):
        if apdu.startswith(raw("00A40000 00")):
            raise NotCarried("the card does not answer")
        return answer

    found = survey(Wire(quick_card("ts-cns"), alter=short_reader), lot)
    assert [(each.question, each.card) for each in found.remaining] == [
        ("an extended APDU", "no answer")
    ]
    assert "still differs" in lot.read_text()
    assert "extended" not in tomllib.loads(lot.read_text())["interface"]
