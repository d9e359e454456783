"""Unit ISO7816_P of ICAO's test standard, part 3: PACE. docs/cards/mrtd.md gives the source.

Where the standard allows any error, the status word is the one that docs/cards/mrtd.md promises.
"""

import pytest

from tests.support.ias import G, P
from tests.support.mrtd import AID, short
from tests.support.pace import (
    AGREEMENT,
    CAN,
    DH,
    ECDH,
    MAPPING,
    MRZ,
    NONCE,
    SENT,
    TOKENS,
    Pace,
)
from tests.support.probe import ber, raw
from tests.support.sm import Keys

in_both_groups = pytest.mark.parametrize("group", [DH, ECDH], ids=["DH", "ECDH"])


def cases(names, table):
    rows = [pytest.param(*row, id=f"ISO7816_P_{number}") for number, row in table.items()]
    return pytest.mark.parametrize(names, rows)


def assert_access(pace):
    pace.card.ok("00A4040C", AID)
    assert pace.card.ok("00B08100", le="01") == b"\x61"


def assert_no_access(pace):
    """Neither in plain nor with the keys, if the run came far enough to make any."""
    probe = pace.card
    probe.keys = Keys(getattr(pace, "secret", b"none"))
    assert probe.plain(probe.wrap("00A4040C", AID)) in [(b"", "6988"), (b"", "6982")]
    probe.keys = None
    probe.ok("00A4040C", AID)
    assert probe.send("00B0810001") == (b"", "6982")


def assert_run_has_ended(pace, step):
    assert pace.send(step) == "6985"
    assert_no_access(pace)


@in_both_groups
@cases(
    ("password", "data"),
    {
        1: (MRZ, "800A{oid} 830101 8401{parameters:02X}"),
        2: (CAN, "800A{oid} 830102 8401{parameters:02X}"),
        73: (MRZ, "800A{oid} 830101 8401{parameters:02X}"),
        74: (MRZ, "800A{oid} 830101"),
        78: (MRZ, "800A{oid} 830101 8401{parameters:02X}"),  # Each answer has one object alone.
    },
)
def test_an_honest_run(group, password, data):
    pace = Pace(group, password)
    assert pace.set_at(data) == "9000"
    assert_access(pace.run(NONCE))


@cases(
    ("data", "status"),
    {
        5: ("810A{oid} 830101 840102", "6A80"),
        6: ("800A04007F00070202050101 830101", "6A80"),
        7: ("800C060A{oid} 830101 840102", "6A80"),
        8: ("800A{oid} 830105 840102", "6A88"),
        9: ("800A{oid} 830101 840103", "6A88"),
        64: ("830101", "6A80"),
        65: ("8000 830101", "6A80"),
        66: ("800B{oid}02 830101", "6A80"),
        67: ("800904007F000702020401 830101", "6A80"),
        68: ("800A04007F00070202040202 830101", "6A80"),
        69: ("800A{oid} 840102", "6A80"),
        70: ("800A{oid} 8300 840102", "6A88"),
        71: ("800A{oid} 830301 840102", "6A80"),
        72: ("800A{oid} 830201FF 840102", "6A88"),
        75: ("800A{oid} 830101 8400", "6A88"),
        77: ("060A{oid} 830101 840102", "6A80"),
    },
)
def test_a_wrong_mse_set_at(data, status):
    pace = Pace()
    assert pace.set_at(data) == status
    assert_run_has_ended(pace, NONCE)


def in_template_8c(content):
    return ber(0x8C, content)


def without_template(content):
    return content


def with_the_next_tag(content):
    return ber(0x7C, content[0] + 1, content[1:])


def followed_by(extra):
    return lambda content: ber(0x7C, content, extra)


@in_both_groups
@cases(
    ("step", "spoil", "status"),
    {
        11: (NONCE, in_template_8c, "6A80"),
        12: (NONCE, without_template, "6A80"),
        13: (NONCE, followed_by("810101"), "6985"),  # It looks like the second step.
        15: (MAPPING, in_template_8c, "6A80"),
        16: (MAPPING, without_template, "6A80"),
        17: (MAPPING, with_the_next_tag, "6A80"),
        19: (AGREEMENT, in_template_8c, "6A80"),
        20: (AGREEMENT, without_template, "6A80"),
        21: (AGREEMENT, with_the_next_tag, "6A80"),
        22: (AGREEMENT, followed_by("840101"), "6A80"),
        31: (TOKENS, in_template_8c, "6A80"),
        32: (TOKENS, without_template, "6A80"),
        33: (TOKENS, with_the_next_tag, "6A80"),
        34: (TOKENS, followed_by("860101"), "6A80"),
    },
)
def test_wrong_objects_in_a_step(group, step, spoil, status):
    pace = Pace(group).until(step)
    assert pace.send(step, spoil(pace.content(step))) == status
    assert_run_has_ended(pace, step)


def on_a_smaller_curve(point):
    return point[:25] + point[33:57]


def off_the_curve(point):
    return point[:-1] + raw(point[-1] ^ 1)


@cases(
    ("group", "step", "spoil"),
    {
        23: (ECDH, AGREEMENT, on_a_smaller_curve),
        24: (ECDH, AGREEMENT, lambda _: raw(4, bytes(64))),
        29: (DH, AGREEMENT, lambda _: short(P + G)),
        30: (ECDH, AGREEMENT, off_the_curve),
        41: (ECDH, MAPPING, on_a_smaller_curve),
        42: (ECDH, MAPPING, lambda _: raw(4, bytes(64))),
        47: (DH, MAPPING, lambda _: short(P + G)),
        48: (DH, MAPPING, lambda _: bytes(256)),
        49: (ECDH, MAPPING, off_the_curve),
        50: (ECDH, MAPPING, lambda point: raw(5, point[1:])),
        52: (ECDH, AGREEMENT, lambda point: raw(5, point[1:])),
        53: (DH, AGREEMENT, lambda _: bytes(256)),
    },
)
def test_an_unfit_public_key(group, step, spoil):
    pace = Pace(group).until(step)
    assert pace.send(step, ber(0x7C, ber(SENT[step], spoil(pace.value(step))))) == "6A80"
    assert_run_has_ended(pace, step)


X, Y = 1, 33
"""Where a coordinate starts in a point."""


@cases(
    ("step", "coordinate", "first_byte"),
    {
        25: (AGREEMENT, X, 0x00),
        26: (AGREEMENT, X, 0xFF),
        27: (AGREEMENT, Y, 0x00),
        28: (AGREEMENT, Y, 0xFF),
        43: (MAPPING, X, 0x00),
        44: (MAPPING, X, 0xFF),
        45: (MAPPING, Y, 0x00),
        46: (MAPPING, Y, 0xFF),
    },
)
def test_a_small_or_large_coordinate(step, coordinate, first_byte):
    pace = Pace(ECDH).until(step).choose_key(lambda point: point[coordinate] == first_byte)
    assert_access(pace.run(step))


@in_both_groups
@cases(
    ("token",),
    {
        35: (lambda pace: pace.token(pace.value(AGREEMENT)),),
        36: (lambda pace: pace.value(TOKENS)[:-1],),
        62: (lambda pace: pace.token(pace.theirs, wrap=without_template),),
        76: (lambda pace: pace.value(TOKENS) + b"\0",),
    },
)
def test_a_wrong_token(group, token):
    pace = Pace(group).until(TOKENS)
    assert pace.send(TOKENS, ber(0x7C, ber(0x85, token(pace)))) == "6300"
    assert_run_has_ended(pace, TOKENS)


@cases(
    ("step", "cla", "status"),
    {
        54: (NONCE, "00", "6985"),
        55: (MAPPING, "00", "6985"),
        56: (AGREEMENT, "00", "6985"),
        57: (TOKENS, "10", "6883"),
    },
)
def test_a_wrong_chaining_bit(step, cla, status):
    pace = Pace().until(step)
    assert pace.send(step, cla=cla) == status
    assert_run_has_ended(pace, step)


@cases(
    ("step", "command", "status"),
    {
        14: (MAPPING, "10860000027C0000", "6985"),
        59: (MAPPING, "00B09C0001", "9000"),
        60: (AGREEMENT, "00B09C0001", "9000"),
        61: (TOKENS, "00B09C0001", "9000"),
    },
)
def test_another_command_before_a_step(step, command, status):
    pace = Pace().until(step)
    assert pace.card.sw(command) == status
    assert_run_has_ended(pace, step)


@cases(("command",), {58: ("00B09C0001",)})
def test_another_command_in_place_of_the_last_step(command):
    pace = Pace().until(TOKENS)
    pace.card.ok(command)
    assert_no_access(pace)


def in_plain(probe):
    probe.ok("00A4040C", AID)
    return "00B0810001"


def with_a_wrong_counter(probe):
    probe.keys.ssc += 1
    return probe.wrap("00A4040C", AID)


@cases(
    ("command", "status"),
    {
        3: (in_plain, "6982"),
        79: (with_a_wrong_counter, "6988"),
        80: (lambda probe: probe.wrap("00A4020C"), "6987"),
    },
)
def test_a_command_that_ends_the_channel(command, status):
    probe = Pace().until(NONCE).run(NONCE).card
    assert probe.plain(command(probe)) == (b"", status)
    probe.assert_channel_is_closed()
