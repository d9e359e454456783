import pytest

from tests.support.mrtd import AID, CVCA, Mrtd
from tests.support.probe import ber, fresh, raw

IAS_AID = "A00000000039"
IN_MF = {"MF 2F01", "MF D003", "MF D004", "MF 011C"}
FREE = IN_MF | {"IAS 1001", "IAS 1004", "IAS 1005", "IAS 1006"}
BY_PIN = {"IAS 1002", "IAS 1003", "IAS 1007"}
BY_MRZ = IN_MF | {f"MRTD 01{sfi}" for sfi in ("01", "02", "0B", "0C", "0E", "1C", "1D", "1E")}
EVERY_FILE = FREE | BY_PIN | BY_MRZ | {"MRTD 0103"}


def and_ta(card, **options):
    assert card.ta(CVCA.chain(**options)) == "9000"
    return card


def then_plain(card):
    card.keys = None


def then_reset(card):
    card.card.reset()
    card.keys = None


STATES = {
    "fresh": (lambda card: None, FREE),
    "IAS channel": (lambda card: card.open(), FREE),
    "IAS PUK": (lambda card: card.open().ok("00200082", b"87654321"), FREE),
    "IAS PIN": (lambda card: card.login(), FREE | BY_PIN),
    "BAC": (lambda card: card.bac(), BY_MRZ),
    "PACE": (lambda card: card.pace(), BY_MRZ),
    "half of PACE": (lambda card: card.pace_until(4), FREE),
    "CA": (lambda card: card.pace().ca(), BY_MRZ),
    "certificates": (lambda card: card.pace().ca().present(*CVCA.chain()), BY_MRZ),
    "TA after BAC": (lambda card: and_ta(card.bac().ca()), BY_MRZ | {"MRTD 0103"}),
    "TA after PACE": (lambda card: and_ta(card.pace().ca()), BY_MRZ | {"MRTD 0103"}),
    "TA for the iris": (lambda card: and_ta(card.bac().ca(), rights=2), BY_MRZ),
    "TA, new CA": (lambda card: and_ta(card.bac().ca()).ca(), BY_MRZ),
    "TA, plain": (lambda card: then_plain(and_ta(card.bac().ca())), FREE),
    "TA, reset": (lambda card: then_reset(and_ta(card.bac().ca())), FREE),
    "PIN, plain": (lambda card: then_plain(card.login()), FREE),
    "PIN, BAC": (lambda card: card.login().bac(), BY_MRZ),
    "TA, IAS channel": (lambda card: and_ta(card.bac().ca()).open(), FREE),
}


@pytest.mark.parametrize("state", STATES)
def test_every_file_in_every_state(card, state):
    def can_read(file):
        df, fid = file.split()
        select = {
            "MF": ("00A4000C", "3F00"),
            "IAS": ("00A4040C", IAS_AID),
            "MRTD": ("00A4040C", AID),
        }[df]
        return all(
            card.sw(*command) == "9000" for command in (select, ("00A4020C", fid), ("00B0000001",))
        )

    enter, expected = STATES[state]
    enter(card)
    assert set(filter(can_read, sorted(EVERY_FILE))) == expected
    assert len([file for file in card.card.info.files if file.structure != "df"]) == len(EVERY_FILE)


def test_in_the_mf_each_application_answers_by_its_own_rules(card):
    assert card.send("00B09C00FF") == (raw("31143012060A04007F00070202040101020102020102"), "9000")
    card.ok("00A4020C", "D003")
    assert len(card.ok("0084000008")) == 8
    assert card.sw("00B00000FF") == "6282"
    assert card.sw("00A4020C", "011D") == "6A82"


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("00A4020C020101", "6982"),
        ("00B0810000", "6982"),
        ("00A4020C02010F", "6A82"),
        ("00B0000000", "6986"),
        ("00CA010000", "6D00"),
        ("80B0000000", "6E00"),
        ("0CB0000000", "6988"),
        ("0084000004", "6700"),
        ("002241A603910100", "6982"),
    ],
)
def test_before_bac_or_pace(card, command, status):
    card.ok("00A4040C", AID)
    assert card.sw(command) == status


def test_reading_under_secure_messaging(card):
    photo = card.bac().read("0102")
    assert card.ok("00B08200", le="00") == photo[:231]
    assert card.ok("00B00000", le="0000") == photo
    assert card.ok("00B10102", "54020100", le="0A") == ber(0x53, photo[256:264])
    assert 0x85 in card.found
    assert (card.sw("00B0815F", le="01"), card.outer) == ("6B00", "6B00")
    assert card.sw("00A4020C", "0103") == "9000"


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("0CB081000397010000", "6987"),
        ("0CB081000D9701008E08" + "00" * 9, "6988"),
        ("00B0810000", "6982"),
        ("80B0810000", "6E00"),
    ],
)
def test_a_command_that_is_not_well_protected_ends_the_channel(card, command, status):
    assert card.bac().plain(command) == (b"", status)
    assert card.plain(card.wrap("00B08100", le="00")) == (b"", "6988")


def test_the_uid_is_new_at_each_activation_and_reading_it_changes_nothing(card):
    uid, _ = card.bac().plain("FFCA000000")
    assert (len(uid), uid[0], card.plain("FFCA000004")) == (4, 8, (uid, "9000"))
    assert (card.plain("FFCA000002")[1], card.plain("FFCA000008")[1]) == ("6C04", "6282")
    card.ok("00B08100", le="01")
    assert any(card.card.reset() and card.plain("FFCA000000")[0] != uid for _ in range(2))
    assert Mrtd(fresh("cns")).sw("FFCA000000") == "6E00"
