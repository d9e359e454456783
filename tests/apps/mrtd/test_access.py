import pytest

from tests.support.mrtd import AID, CVCA, Mrtd
from tests.support.probe import ber, fresh, raw

IAS_AID = "A00000000039"
IN_MF = {"MF 2F01", "MF D003", "MF D004", "MF 011C"}
FREE = IN_MF | {"IAS 1001", "IAS 1004", "IAS 1005", "IAS 1006"}
BY_PIN = {"IAS 1002", "IAS 1003", "IAS 1007"}
BY_MRZ = IN_MF | {f"MRTD 01{sfi}" for sfi in ("01", "02", "0B", "0C", "0E", "1C", "1D", "1E")}
EVERY_FILE = FREE | BY_PIN | BY_MRZ | {"MRTD 0103"}


def and_ta(probe, **options):
    assert probe.ta(CVCA.chain(**options)) == "9000"
    return probe


def then_plain(probe):
    probe.keys = None


def then_reset(probe):
    probe.card.reset()
    probe.keys = None


STATES = {
    "fresh": (lambda probe: None, FREE),
    "IAS channel": (lambda probe: probe.open(), FREE),
    "IAS PUK": (lambda probe: probe.open().ok("00200082", b"87654321"), FREE),
    "IAS PIN": (lambda probe: probe.login(), FREE | BY_PIN),
    "BAC": (lambda probe: probe.bac(), BY_MRZ),
    "PACE": (lambda probe: probe.pace(), BY_MRZ),
    "half of PACE": (lambda probe: probe.pace_until(4), FREE),
    "CA": (lambda probe: probe.pace().ca(), BY_MRZ),
    "certificates": (lambda probe: probe.pace().ca().present(*CVCA.chain()), BY_MRZ),
    "TA after BAC": (lambda probe: and_ta(probe.bac().ca()), BY_MRZ | {"MRTD 0103"}),
    "TA after PACE": (lambda probe: and_ta(probe.pace().ca()), BY_MRZ | {"MRTD 0103"}),
    "TA for the iris": (lambda probe: and_ta(probe.bac().ca(), rights=2), BY_MRZ),
    "TA, new CA": (lambda probe: and_ta(probe.bac().ca()).ca(), BY_MRZ),
    "TA, plain": (lambda probe: then_plain(and_ta(probe.bac().ca())), FREE),
    "TA, reset": (lambda probe: then_reset(and_ta(probe.bac().ca())), FREE),
    "PIN, plain": (lambda probe: then_plain(probe.login()), FREE),
    "PIN, BAC": (lambda probe: probe.login().bac(), BY_MRZ),
    "TA, IAS channel": (lambda probe: and_ta(probe.bac().ca()).open(), FREE),
}


@pytest.mark.parametrize("state", STATES)
def test_every_file_in_every_state(probe, state):
    def can_read(file):
        df, fid = file.split()
        select = {
            "MF": ("00A4000C", "3F00"),
            "IAS": ("00A4040C", IAS_AID),
            "MRTD": ("00A4040C", AID),
        }[df]
        return all(
            probe.sw(*command) == "9000" for command in (select, ("00A4020C", fid), ("00B0000001",))
        )

    enter, expected = STATES[state]
    enter(probe)
    assert set(filter(can_read, sorted(EVERY_FILE))) == expected
    assert len([file for file in probe.card.info.files if file.structure != "df"]) == len(
        EVERY_FILE
    )


def test_in_the_mf_each_application_answers_by_its_own_rules(probe):
    assert probe.send("00B09C00FF") == (raw("31143012060A04007F00070202040101020102020102"), "9000")
    probe.ok("00A4020C", "D003")
    assert len(probe.ok("0084000008")) == 8
    assert probe.sw("00B00000FF") == "6282"
    assert probe.sw("00A4020C", "011D") == "6A82"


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
def test_before_bac_or_pace(probe, command, status):
    probe.ok("00A4040C", AID)
    assert probe.sw(command) == status


def test_reading_under_secure_messaging(probe):
    photo = probe.bac().read("0102")
    assert probe.ok("00B08200", le="00") == photo[:231]
    assert probe.ok("00B00000", le="0000") == photo
    assert probe.ok("00B10102", "54020100", le="0A") == ber(0x53, photo[256:264])
    assert 0x85 in probe.found
    assert (probe.sw("00B0815F", le="01"), probe.outer) == ("6B00", "6B00")
    assert probe.sw("00A4020C", "0103") == "9000"


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("0CB081000397010000", "6987"),
        ("0CB081000D9701008E08" + "00" * 9, "6988"),
        ("00B0810000", "6982"),
        ("80B0810000", "6E00"),
    ],
)
def test_a_command_that_is_not_well_protected_ends_the_channel(probe, command, status):
    assert probe.bac().plain(command) == (b"", status)
    assert probe.plain(probe.wrap("00B08100", le="00")) == (b"", "6988")


def test_the_uid_is_new_at_each_activation_and_reading_it_changes_nothing(probe):
    uid, _ = probe.bac().plain("FFCA000000")
    assert (len(uid), uid[0], probe.plain("FFCA000004")) == (4, 8, (uid, "9000"))
    assert (probe.plain("FFCA000002")[1], probe.plain("FFCA000008")[1]) == ("6C04", "6282")
    probe.ok("00B08100", le="01")
    assert any(probe.card.reset() and probe.plain("FFCA000000")[0] != uid for _ in range(2))
    assert Mrtd(fresh("cns")).sw("FFCA000000") == "6E00"
