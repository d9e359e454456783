"""Nothing in a survey tells one card of a lot from another."""

import tomllib

import pytest

from cieemu.errors import TerminalError
from tests.support.probe import ber, fresh, raw
from tests.support.survey import Wire, findings, quick_card, survey

SERIAL = b"6030123456789012"
OTHER_HOLDER = {"holder.surname": "Provetta De Esempi", "holder.given_name": "Fittizia"}


def text_of(link):
    found = findings(link)
    return " ".join([found.atr.hex().upper(), *map(str, found.answers.values())])


@pytest.mark.parametrize(
    ("profile", "chip"),
    [("ts-cns", "actalis-2025"), ("cns-signature", "idemia-2021"), ("cie3", "nxp")],
)
def test_two_holders_cards_give_the_same_findings(profile, chip):
    other = quick_card(profile, chip=chip, **OTHER_HOLDER)
    assert findings(quick_card(profile, chip=chip)) == findings(other)


@pytest.mark.parametrize(
    ("atr", "published"),
    [
        # From the list of pcsc-tools. The last two are cards of one lot.
        ("3B8C80015024AD64E10000000033819172", "3B8C80015000000000000000003381917E"),
        ("3B8C8001503BF0330B30ABAB017781B7DE", "3B8C8001500000000030ABAB017781B72D"),
        ("3B8C800150438EAE7B30ABAB017781B735", "3B8C8001500000000030ABAB017781B72D"),
        ("3B88800130ABAB017781B70079", "3B88800130ABAB017781B70079"),
    ],
)
def test_a_pupi_becomes_zeros(atr, published):
    assert findings(Wire(fresh("cns"), atr=raw(atr))).atr == raw(published)


def test_a_uid_that_the_reader_reports_is_taken_from_anywhere_in_the_atr():
    def reader(apdu, answer):
        return raw("24AD64E1 9000") if apdu == raw("FFCA000000") else answer

    wire = Wire(fresh("cns"), atr=raw("3B858001 7724AD64E1 7F"), alter=reader)
    assert findings(wire).atr == raw("3B858001 7700000000 73")


def test_a_malformed_atr_is_not_published():
    with pytest.raises(TerminalError, match="ATR is malformed"):
        findings(Wire(fresh("cns"), atr=raw("3B8C80015024AD64E1")))


@pytest.mark.parametrize("profile", ["cns", "cie3"])
@pytest.mark.parametrize(
    "data",
    [
        SERIAL,
        ber("5A", SERIAL),
        ber("46", SERIAL),
        *(ber("6F", ber(tag, SERIAL)) for tag in ("80", "83", "84", "85", "86", "A5", "C1")),
    ],
    ids=bytes.hex,
)
def test_a_serial_number_in_any_answer_is_dropped(profile, data):
    def leak(apdu, answer):
        return data + answer[-2:] if len(answer) > 2 else answer

    assert SERIAL[4:8].hex().upper() not in text_of(Wire(fresh(profile), alter=leak))


def test_files_that_are_cut_to_fit_are_not_measured():
    def cut_to(size):
        sizes = {"files.EF_Dati_personali.size": size, "files.EF_C_Carta.size": 1700 + size}
        return findings(quick_card("cns", **sizes))

    assert cut_to(size=301) == cut_to(size=317)


@pytest.mark.slow
def test_text_from_a_card_adds_nothing_to_the_profile(tmp_path):
    text = b'JSign4"\n[holder]\nphoto = "ROSSI"\n'
    rule = {"command": "00CA0180", "answer": text.hex() + "9000"}
    survey(quick_card("cns", interface={"fixed": {"name": rule}}), tmp_path / "lot.toml")
    written = (tmp_path / "lot.toml").read_text()
    assert "holder" not in tomllib.loads(written)
    assert "ROSSI" not in written
    assert b"ROSSI".hex().upper() not in written


@pytest.mark.slow
def test_the_profile_of_a_card_with_a_pupi_does_not_hold_it(tmp_path):
    survey(quick_card("ts-cns", chip="nfc-lombardy-pupi"), tmp_path / "lot.toml")
    assert "24AD64E1" not in (tmp_path / "lot.toml").read_text()
    assert quick_card(tmp_path / "lot.toml").atr == raw("3B8C80015000000000000000003381917E")
