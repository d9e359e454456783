"""The traits that any card may have: `atr` and `interface`."""

import json
from pathlib import Path

import pytest

import cieemu
from tests.support.probe import AUTHORITY, Probe, fresh, raw

LISTED = (Path(__file__).parent / "data" / "listed-cns-atrs.txt").read_text().splitlines()
ST_2021 = "3BFF1800FF8131FE55006B02091617011101434E531131808D"
PROFILES = ["cie2-blank", "cie3", "muscle", "pcsc8"]
GET_UID = "FFCA0000"
GET_RESPONSE = "00C00000"
GET_CHALLENGE = "00840000"
SELECT = "00A4000C"
TEN_BYTES = "00010203040506070809"


def probe(profile="cie2-blank", **interface):
    return Probe(fresh(profile, **{f"interface.{key}": value for key, value in interface.items()}))


def answering(rules, profile="cie2-blank", **interface):
    """`rules` gives the answer for each pattern."""
    for number, (command, answer) in enumerate(rules.items()):
        interface[f"fixed.rule{number}.command"] = command
        interface[f"fixed.rule{number}.answer"] = answer
    return probe(profile, **interface)


@pytest.mark.parametrize("profile", PROFILES)
def test_any_card_takes_an_atr_and_a_fixed_answer(profile):
    rule = {"command": "00CA0180", "answer": "4A5369676E34 9000"}
    settings = {"atr": ST_2021, "interface.fixed.name": rule}
    card = cieemu.issue(profile, authority=AUTHORITY, **settings)
    assert card.reset() == raw(ST_2021)
    assert card.transmit(raw("00CA018000")) == b"JSign4\x90\x00"


def test_every_listed_atr_is_accepted():
    atrs = [raw(line) for line in LISTED if not line.startswith("#")]
    assert len(atrs) == 47
    assert [cieemu.issue("muscle", atr=atr, authority=AUTHORITY).atr for atr in atrs] == atrs


@pytest.mark.parametrize("profile", PROFILES)
def test_the_atr_of_each_issuer_passes_the_check(profile):
    atr = fresh(profile).atr
    assert fresh("muscle", atr=atr).atr == atr


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("atr", "", "atr: an ATR starts with 3B or 3F"),
        ("atr", "3B8", "atr: expected pairs of hexadecimal digits"),
        ("atr", ST_2021[:-2] + "00", "atr: TCK should be 8D"),
        ("atr", ST_2021[:-2], "atr: T0 announces 15 historical bytes"),
        ("atr", "3B800282", "atr: the ATR's first protocol is T=2"),
        ("interface.chaining", "maybe", "interface.chaining: expected true or false"),
        ("interface.chainning", True, "did you mean 'chaining'"),
        ("interface.max_command", 0, "interface.max_command: expected a number from 1 to 65535"),
        ("interface.max_answer", 65537, "interface.max_answer: expected a number from 1 to 65536"),
        ("interface.fixed.a", {"command": "0G", "answer": "9000"}, "a.command: expected the start"),
        ("interface.fixed.a", {"command": "00", "answer": "90"}, "a.answer: expected up to"),
        ("interface.fixed.a", {"command": "00"}, "interface.fixed.a.answer: is missing"),
    ],
)
def test_a_wrong_trait_is_refused(key, value, message):
    with pytest.raises(cieemu.ProfileError, match=message):
        cieemu.issue("muscle", **{key: value})


def test_the_reader_answers_for_a_card_made_contactless():
    card = Probe(fresh("cie2-blank", atr="3B80800101", **{"interface.contactless": True}))
    assert card.card.atr == raw("3B80800101")
    uid = card.ok(GET_UID, le="00")
    assert (uid[0], len(uid)) == (0x08, 4)


def test_a_contactless_card_without_an_atr_gets_one_made_of_its_historical_bytes():
    historical = fresh("cie2-blank").atr[-16:-1]
    card = probe(contactless=True)
    assert card.card.atr[:-1] == raw("3B8F8001", historical)
    assert card.ok("FFCA0100", le="00") == historical


def test_with_contacts_the_card_gets_the_class_of_the_reader():
    assert probe("cie3", contactless=False).sw(GET_UID, le="00") == "6E00"


def test_other_traits_leave_a_card_contactless_and_spare_the_commands_of_the_reader():
    card = answering({"": "6D00"}, "cie3", max_answer=1)
    assert len(card.ok(GET_UID, le="00")) == 4
    assert card.sw(GET_CHALLENGE, le="08") == "6D00"


@pytest.mark.parametrize(("chaining", "status"), [(True, "9000"), (False, "6E00")])
def test_a_link_of_a_chain_needs_chaining(chaining, status):
    assert probe("cns-2048", chaining=chaining).sw("102A8086", bytes(255)) == status


def test_a_proprietary_class_is_no_link_of_a_chain():
    command = raw("B03C000010")  # MUSCLE's GetStatus: B0 has the bit of chaining.
    assert probe("muscle", chaining=False).card.transmit(command)[-2:] == raw("9000")


@pytest.mark.parametrize("command", [f"{GET_CHALLENGE} 000008", "00A40000 000002 3F00 0000"])
def test_extended_lengths_are_refused_however_small(command):
    assert probe("cns-2048").card.exchange(raw(command)).status == 0x9000
    assert probe("cns-2048", extended=False).card.transmit(raw(command)) == raw("6700")


def test_a_short_le_of_zero_is_not_extended():
    assert probe(extended=False).sw("00A40000", le="00") == "9000"


def test_a_command_over_the_limit_is_refused_and_costs_no_try():
    card = probe("cns", max_command=7)
    before = card.card.dumps()
    assert card.sw("00200010", b"00000000") == "6700"
    assert card.card.dumps() == before


def test_a_command_at_the_limit_is_taken():
    assert probe(max_command=2).sw(SELECT, "3F00") == "9000"


def test_an_answer_over_the_limit_comes_in_pieces():
    card = answering({"00CA": TEN_BYTES + "6282"}, max_answer=4)
    assert card.send("00CA0000", le="00") == (raw("00010203"), "6106")
    assert card.send(GET_RESPONSE, le="00") == (raw("04050607"), "6102")
    assert card.send(GET_RESPONSE, le="01") == (raw("08"), "6101")
    assert card.send(GET_RESPONSE, le="01") == (raw("09"), "6282")


@pytest.mark.parametrize(("le", "status"), [("08", "9000"), ("09", "6101")])
def test_the_limit_holds_for_the_answers_of_an_application(le, status):
    data, found = probe(max_answer=8).send(GET_CHALLENGE, le=le)
    assert (len(data), found) == (8, status)


@pytest.mark.parametrize("between", [SELECT + "023F00", "00", "102A8086", "reset"])
def test_the_rest_of_an_answer_waits_for_one_command_only(between):
    card = answering({"00CA": TEN_BYTES + "9000"}, max_answer=4, chaining=False)
    card.send("00CA0000", le="00")
    if between == "reset":
        card.card.reset()
    else:
        card.card.transmit(raw(between))
    assert card.send(GET_RESPONSE, le="06") == probe().send(GET_RESPONSE, le="06")


def test_a_fixed_answer_keeps_the_command_from_the_application():
    card = answering({"0020": "6A88"}, "cns")
    before = card.card.dumps()
    response = card.card.exchange(raw("0020001008", b"00000000"))
    assert (response.status, card.card.dumps()) == (0x6A88, before)
    assert "'rule0'" in response.reason


def test_a_pattern_matches_the_start_of_a_command_with_any_digit_for_a_dot():
    card = answering({"00 A4 .. 0C": "6A86"})
    assert card.sw(SELECT, "3F00") == "6A86"
    assert card.sw("00A40000", "3F00", le="00") == "9000"
    assert card.sw("00CA0000", "00A4000C") != "6A86"


def test_the_pattern_that_gives_most_digits_wins():
    card = answering({"00CA......": "6A88", "00CA01": "6A81", "00": "6D00"})
    assert [card.sw(header, le="00") for header in ("00CA0100", "00CA0200")] == ["6A81", "6A88"]


def test_a_fixed_answer_comes_before_the_limits():
    assert answering({"10": "6884"}, chaining=False).sw("102A8086", "00") == "6884"


def test_an_image_keeps_the_traits(folder):
    answering({"00CA": "6A88"}, chaining=False, contactless=True).card.save("a.card")
    card = Probe(cieemu.load("a.card"))
    found = [card.sw(header, le="00") for header in ("00CA0000", "102A8086", GET_UID)]
    assert found == ["6A88", "6E00", "9000"]


def test_the_image_of_a_card_without_traits_has_no_key_for_them():
    assert "interface" not in json.loads(fresh("muscle").dumps())["chip"]
