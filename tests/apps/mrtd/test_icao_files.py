"""The units of ICAO's test standard, part 3, for selection, BAC, secure messaging and files.

docs/cards/mrtd.md gives the source. Where the standard allows several status words, the one here is
the one that the page promises.
"""

from typing import NamedTuple

import pytest

from tests.support.mrtd import AID, CVCA, Mrtd
from tests.support.probe import apdu, ber, fresh, raw


class Ef(NamedTuple):
    sfi: int
    tag: int
    place: int
    """In each run of cases: EF.COM, EF.SOD, and then the sixteen data groups."""

    @property
    def fid(self):
        return raw(1, self.sfi)

    @property
    def read_by_sfi(self):
        return raw("00B0", 0x80 | self.sfi, 0)


COM, DG3 = Ef(0x1E, 0x60, place=0), Ef(3, 0x63, place=4)
FILES = [
    COM,
    Ef(0x1D, 0x77, place=1),
    Ef(1, 0x61, place=2),
    Ef(2, 0x75, place=3),
    DG3,
    Ef(11, 0x6B, place=12),
    Ef(12, 0x6C, place=13),
    Ef(14, 0x6E, place=15),
]
ALLOWS_BAC, PACE_ONLY = True, False
AFTER_SELECT, BY_SFI = True, False
with_bac_and_pace = pytest.mark.parametrize("access", [Mrtd.bac, Mrtd.pace], ids=["BAC", "PACE"])


def cases(names, table):
    rows = [pytest.param(*row, id=f"ISO7816_{name}") for name, row in table.items()]
    return pytest.mark.parametrize(names, rows)


def for_each_file(unit, first, *row, files=FILES):
    """A run of cases, of which EF.COM has the number `first`."""
    return {f"{unit}_{first + file.place}": (file, *row) for file in files}


def card_with(*, bac):
    return Mrtd(fresh("cie3", issued="2030-01-01") if bac else fresh("cie3", **{"pace.only": True}))


def opened_for(file, probe, access):
    access(probe)
    if file is DG3:
        assert probe.ca().ta() == "9000"
    return probe


@cases(("bac",), {"A_1": (ALLOWS_BAC,), "A_2": (ALLOWS_BAC,), "A_3": (PACE_ONLY,)})
def test_selecting_the_application(bac):
    assert card_with(bac=bac).send("00A4040C", AID) == (b"", "9000")


@cases(("file", "bac"), for_each_file("B", 1, ALLOWS_BAC) | for_each_file("O", 1, PACE_ONLY))
def test_selecting_a_file_without_access(file, bac):
    probe = card_with(bac=bac)
    probe.ok("00A4040C", AID)
    assert probe.send("00A4020C", file.fid) == (b"", "6982")


@cases(("file", "bac"), for_each_file("B", 19, ALLOWS_BAC) | for_each_file("O", 19, PACE_ONLY))
def test_reading_a_file_without_access(file, bac):
    probe = card_with(bac=bac)
    probe.ok("00A4040C", AID)
    assert probe.send(file.read_by_sfi, le="00") == (b"", "6982")


@cases(
    ("file", "access"),
    for_each_file("B", 37, Mrtd.bac, files=[file for file in FILES if file is not DG3])
    | for_each_file("O", 37, Mrtd.pace),
)
def test_a_plain_read_after_a_protected_one(probe, file, access):
    assert len(opened_for(file, probe, access).ok(file.read_by_sfi, le="06")) == 6
    assert probe.plain("00B0000000") == (b"", "6982")


@cases(("count",), {"C_1": (2,)})
def test_each_challenge_is_new(probe, count):
    probe.ok("00A4040C", AID)
    challenges = {probe.ok("0084000008") for _ in range(count)}
    assert [len(challenge) for challenge in challenges] == [8] * count


def honest(probe):
    return probe.bac_message(probe.ok("0084000008"))[0]


def with_a_wrong_mrz(probe):
    return probe.bac_message(probe.ok("0084000008"), information=b"X" * 24)[0]


def without_a_challenge(probe):
    return probe.bac_message(bytes(8))[0]


def for_an_older_challenge(probe):
    message = honest(probe)
    probe.ok("0084000008")
    return message


def flipped(data, at):
    damaged = bytearray(data)
    damaged[at] ^= 1
    return bytes(damaged)


@cases(
    ("message", "size", "status"),
    {
        "C_2": (honest, 40, "9000"),
        "C_3": (with_a_wrong_mrz, 0, "6300"),
        "C_4-step1": (without_a_challenge, 0, "6985"),
        "C_4-step4": (for_an_older_challenge, 0, "6300"),
        "C_6": (lambda probe: flipped(honest(probe), -1), 0, "6300"),
    },
)
def test_bac(probe, message, size, status):
    probe.ok("00A4040C", AID)
    answer, answered = probe.send("00820000", message(probe), le="28")
    assert (len(answer), answered) == (size, status)


@cases(
    ("selects", "command", "carrier", "start"),
    {
        "C_8": (BY_SFI, ["00B09E00"], 0x87, "60"),
        "C_9": (BY_SFI, ["00B1001E", "540100"], 0x85, "530460"),
        "C_10": (AFTER_SELECT, ["00B00000"], 0x87, "60"),
        "C_11": (AFTER_SELECT, ["00B10000", "540100"], 0x85, "530460"),
    },
)
def test_the_objects_of_a_protected_answer(probe, selects, command, carrier, start):
    probe.bac()
    if selects:
        probe.ok("00A4020C", COM.fid)
        assert list(probe.found) == [0x99, 0x8E]
    answer = probe.ok(*command, le="06")
    assert (list(probe.found), probe.outer) == ([carrier, 0x99, 0x8E], "9000")
    assert len(answer) == 6
    assert answer.startswith(raw(start))


def without_mac(command):
    return apdu(command[:4], command[5:-11], le="00")


def with_a_wrong_counter(probe):
    probe.keys.ssc += 1
    return probe.wrap("00A4020C", COM.fid)


@cases(
    ("command", "status"),
    {
        "C_12": (lambda probe: without_mac(probe.wrap("00A4020C", COM.fid)), "6987"),
        "C_13": (lambda probe: flipped(probe.wrap("00A4020C", COM.fid), -2), "6988"),
        "C_14": (with_a_wrong_counter, "6988"),
        "C_16": (lambda _: "00A4020C02011E", "6982"),
        "C_17": (lambda probe: without_mac(probe.wrap("00B09E00", le="06")), "6987"),
        "C_18": (lambda probe: flipped(probe.wrap("00B00000", le="06"), -2), "6988"),
    },
)
def test_a_command_that_ends_the_channel(probe, command, status):
    assert probe.plain(command(probe.bac())) == (b"", status)
    probe.assert_channel_is_closed()


@with_bac_and_pace
@cases(("file",), {"D_1": (COM,), "E_1": (COM,)} | for_each_file("D", 5, files=FILES[1:]))
def test_selecting_and_reading_a_file(probe, access, file):
    assert opened_for(file, probe, access).ok("00A4020C", file.fid) == b""
    assert probe.ok("00B00000", le="01") == raw(file.tag)


@with_bac_and_pace
@cases(("fid",), {"D_23": ("0202",)})
def test_selecting_a_file_that_is_not_there(probe, access, fid):
    assert access(probe).send("00A4020C", fid) == (b"", "6A82")


@with_bac_and_pace
@cases(
    ("offset", "le", "size", "status"),
    {"E_3": ("7FFF", "01", 0, "6B00"), "E_4": ("0000", "E0", 26, "9000")},
)
def test_reading_past_the_end(probe, access, offset, le, size, status):
    access(probe).ok("00A4020C", COM.fid)
    answer, answered = probe.send(f"00B0{offset}", le=le)
    assert (len(answer), answered) == (size, status)


@with_bac_and_pace
@cases(("file",), for_each_file("E", 5))
def test_reading_by_the_short_identifier(probe, access, file):
    assert opened_for(file, probe, access).ok(file.read_by_sfi, le="01") == raw(file.tag)


@with_bac_and_pace
@cases(("fid",), {"E_22": ("011C",)})
def test_reading_ef_cvca_by_its_identifier(probe, access, fid):
    names = ber(0x42, CVCA.root().holder.name).ljust(36, b"\0")
    assert access(probe).ok(f"00B1{fid}", "540100", le="26") == ber(0x53, names)


@cases(
    ("commands", "answer"),
    {
        "Q_1": (["00A4020C02011C", "00B0000001"], raw("31")),
        "Q_2": (["00B09C0001"], raw("31")),
        "Q_3": (["00A4020C02011C", "00B10000045402000003"], ber(0x53, "31")),
        "Q_4": (["00B1001C045402000003"], ber(0x53, "31")),
        "T_1": (["00A4020C022F01", "00B0000001"], raw("80")),
        "T_3": (["00A4020C022F01", "00B10000045402000003"], ber(0x53, "80")),
    },
)
def test_reading_a_file_of_the_mf(probe, commands, answer):
    assert b"".join(probe.ok(command) for command in commands) == answer
