"""Selection, PINs, objects and Setup."""

import random

import pytest

from tests.support.probe import apdu, raw

PIN, PUK, WRONG = b"12345678", b"87654321", b"0000"


def test_refusals(host):
    for status, *command in [
        ("6E00", "803C0000"), ("6E00", "00480000"), ("6D00", "B0020000"), ("6D00", "B02A0000"),
        ("6A82", "00A40400", "A00000000102"), ("6985", "00C00000"), ("9C10", "B0420200", PIN),
        ("9C11", "B0420101", PIN), (host.invalid, "B0420100", b"123"), ("6A86", "00200002", PIN),
        ("9C06", "B0400203", 4, WRONG, 4, WRONG), (host.invalid, "B0440100", 8, PIN, 1, "31"),
        ("9C10", "B0580200"), ("9C10", "B03A0200"), ("9C11", "B0520002", b"none"),
        ("9C07", "B0520000", b"none"), ("9C07", "B0560000", b"none", "00000000 01"),
        (host.invalid, "B05A0000", b"none", bytes(10)), (host.invalid, "B0600000", "0001"),
        ("9C01", "B05A0000", b"huge", "FFFFFFFF", bytes(6)), ("9C11", "B0620003", "00080000"),
        (host.invalid, "B0620001", "00000000"), ("9C10", "B0321000", bytes(6)),
        ("9C07", "B0320000", bytes(6)), ("9C10", "B0340000", "00"), ("9C10", "B0360001"),
        ("9C11", "B0300010"), ("6A86", "B0300101"), ("9C09", "B0300001", "04 0400", bytes(13)),
        (host.invalid, "B0300001", "01 0401", bytes(13)), ("9C10", "B0380600"),
        (host.invalid, "B0300001", "01 0400", bytes(12), "01 0001 04"),
    ]:  # fmt: skip
        assert host.sw(*command) == status, command
    assert (host.tries("pin1"), host.logged_in()) == (3, "0002")
    assert host.sw("B03A0000", le="05") == ("6700" if host.applet else "9C12")
    assert host.sw("B0580000", le="05") == "6700"


def test_status_and_get_response(host):
    status = raw("0103" if host.applet else "0102", "0009 00008000 00008000 02 00 0002")
    assert host.ok("003C0000", le="40") == status
    assert host.send("B0C00000", le="04") == (status[:4], "610C")
    assert host.ok("00C00000", le="0C") == status[4:]


@pytest.mark.parametrize("header", ["00A40400", "B0A40400"])
def test_selection_forgets_logins_and_io_objects(host, header):
    host.put_input(b"input")
    host.ok(header, "A00000000101")
    assert (host.logged_in(), host.sw("B0520000", "FFFFFFFE")) == ("0000", "9C07")


def test_a_pins_life(host):
    host.ok("00200000", b"Muscle00")
    host.ok("B0400702", 8, PIN, 8, PUK)
    assert host.sw("B0400702", 8, PIN, 8, PUK) == "9C10"
    assert host.ok("B0480000", le="02") == raw("0083")
    host.ok("B0420700", PIN)
    assert host.logged_in() == "0083"
    host.ok("B0440700", 8, PIN, 4, b"4321")
    assert host.logged_in() == "0003"
    assert host.sw("B0460700", PUK) == ("9C03" if host.applet else "9000")
    tries = [host.sw(header, PIN) for header in ("B0420700", "00200007") * 2]
    assert tries == ["9C02", "6300", "9C0C", "6983"]
    host.ok("B0460700", PUK)
    host.ok("B0420700", b"4321")
    host.ok("B0600000", "0000")
    assert host.logged_in() == "0000"


def test_wrong_codes_log_out_and_block(host):
    assert [host.sw("B0420100", WRONG) for _ in range(3)] == ["9C02"] * 3
    assert host.logged_in() == "0000"
    assert [host.sw("B0460100", code) for code in (*[WRONG] * 3, PUK)] == [*["9C02"] * 3, "9C0C"]


def test_an_objects_life(host):
    entry = raw(b"mine", "00000004 0000 0002 0003")
    host.ok("B05A0000", entry)
    assert host.sw("B05A0000", entry) == "9C08"
    host.ok("B0540000", b"mine", "00000001 02 AABB")
    assert host.sw("B0540000", b"mine", "00000003 02 AABB") == host.invalid
    assert host.ok("B0580000", le="0E") == entry
    assert host.send("B0580100", le="0E") == (b"", "9C12" if host.applet else "9000")
    assert host.sw("B0520001", b"mine") == "9C06"
    host.card.reset()
    assert host.ok("B0560000", b"mine", "00000000 04") == raw("00AABB00")
    assert host.sw("B0540000", b"mine", "00000000 01 00") == "9C06"
    assert host.sw("B05A0000", b"more", entry[4:]) == "9C06"
    host.ok("B0420000", b"Muscle00")
    host.ok("B0420100", PIN)
    host.ok("B0520001", b"mine")
    host.ok("B05A0000", b"full", (32768 - 14).to_bytes(4), bytes(6))
    assert host.sw("B0620002", "0008 0000") == "9C01"


def test_setup(new_host):
    host = new_host(factory=True)
    rest = raw("04 01", 4, WRONG, 4, WRONG, "05 02", 8, PIN, 8, PUK, "FFFF1770 00 02 FF")
    host.ok("00A40400", "A00000000101")
    assert host.sw("B03C0000") == "9C05"
    assert host.sw("B02A0000", 4, WRONG, rest) == "9C02"
    assert host.sw("B02A0000", 8, b"Muscle00", rest[:-1]) == host.invalid
    host.ok("B02A0000", 8, b"Muscle00", rest)
    assert host.ok("B03C0000")[4:] == raw("00001770 00001770 02 00 0000")
    assert (host.tries("pin1"), host.tries("puk1"), host.card.info.pin) == (5, 2, "12345678")
    host.put_input(b"anyone may create")
    host.ok("B0420000", WRONG)
    assert host.sw("B0400203", 4, WRONG, 4, WRONG) == "9C06"


def test_damaged_commands_get_a_status_that_the_seed_fixes(host):
    blob = raw("00060040 0008", bytes(8))
    script = [apdu(*each) for each in [
        ("B0420100", PIN), ("B05A0000", "FFFFFFFE 0000000E", bytes(6)),
        ("B0540000", "FFFFFFFE 00000000 0E", blob), ("B0320400", bytes(6)),
        ("B0300001", "01 0200", bytes(13)), ("B0300203", "03 0200", bytes(13)),
        ("B0360001", "0201010000"), ("B0360003", "010001AA"), ("B0360201", "1001010000"),
        ("B0360203", "010001AA"), ("B0360401", "2003010000"), ("B0360402", "010008", bytes(8)),
        ("B0620002", "00080000"), ("B0380400", "2104010008", bytes(8)), ("B0340100", "00"),
        ("B0560000", "FFFFFFFF 00000000 08"), ("B0580100",), ("B03A0100",), ("00C00000",),
    ]]  # fmt: skip
    dice, cards = random.Random(1), (host.card.copy(), host.card.copy())
    for original in script * 25:
        damaged = bytearray(original)
        damaged[dice.randrange(len(damaged))] = dice.choice([0, 1, 2, 3, dice.randrange(256)])
        for command in (damaged, original, b"\xb0" + dice.randbytes(dice.randrange(6))):
            first, second = (card.transmit(command) for card in cards)
            assert first == second
            assert first[-2:] != raw("6F00"), command.hex()
