import pytest

from tests.support.cie2 import fcp
from tests.support.probe import raw


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("", "6700"),
        ("00A400", "6700"),
        ("00A40000033F00", "6700"),
        ("00A40000023F000000", "6700"),
        ("A0A40000", "6E00"),
        ("B0FC0000", "6E00"),
        ("01A40000", "6881"),
        ("40A40000", "6881"),
        ("00CADF3005", "6D00"),
        ("00CB3FFF", "6D00"),
        ("00B3010400", "6D00"),
        ("0CA40000", "6E00"),
        ("0C84000008", "6E00"),
        ("0C22F303", "6E00"),
        ("0C460000082001123400000011", "6E00"),
        ("008600000101", "6E00"),
        ("00DA01700101", "6A86"),
        ("00E001000101", "6A86"),
        ("002A00000101", "6A86"),
        ("0022F2000101", "6A86"),
        ("0022F1AA03830101", "6A86"),
        ("00200110013100", "6A86"),
        ("002000200131", "6A86"),
        ("002402100131", "6A86"),
        ("008201010131", "6A86"),
        ("0084010008", "6A86"),
        ("808601000101", "6A86"),
        ("902402010101", "6A86"),
        ("00040100", "6A86"),
        ("00440001", "6A86"),
        ("00E200010101", "6A86"),
        ("004601000101", "6A86"),
        ("00E00000", "6700"),
        ("00DA016E", "6700"),
        ("00D60000", "6700"),
        ("00B000000100", "6700"),
        ("000400000100", "6700"),
        ("80860000", "6700"),
        ("00840000", "6700"),
    ],
)
def test_a_bad_header_or_length_is_refused(card, command, status):
    assert card.card.transmit(raw(command)) == raw(status)


def test_checks_run_from_the_class_to_the_data(card):
    card.put("sm-sig", 1, bytes(16))
    assert card.sw("A0FF8000") == "6E00"
    assert card.sw("00FF8000") == "6D00"
    assert card.sw("00D68000") == "6A86"
    assert card.sw("00D60000") == "6700"
    assert card.sw("00D60000", bytes(99)) == "6986"
    card.create("0001", update=0xFF, sm={4: 1})
    assert card.sw("00D60000", bytes(99)) == "6987"
    card.create("0002", update=0xFF)
    assert card.sw("00D60000", bytes(99)) == "6982"
    card.create("0003")
    assert card.sw("00D60000", bytes(99)) == "6A84"


def test_a_chain_is_one_command(card):
    data = fcp("0001", size=600)
    assert card.ok("10E00000", data[:5]) == b""
    card.ok("10E00000", data[5:9])
    card.ok("00E00000", data[9:])
    card.ok("10D60000", b"a" * 255)
    assert card.card.copy().transmit(raw("00A4080C020001")) == raw("9000")
    card.ok("00D60000", b"b" * 45)
    assert card.ok("00B0000000012C") == b"a" * 255 + b"b" * 45


def test_another_command_breaks_a_chain(card):
    card.create("0001")
    card.ok("10D60000", "AA")
    assert card.sw("0084000008") == "6883"
    card.ok("00D60000", "BB")
    assert card.ok("00B0000002") == raw("BB00")


def test_a_reset_drops_a_chain(card):
    card.ok("10D60000", "AA")
    card.card.reset()
    assert len(card.challenge()) == 8


def test_a_chain_cannot_grow_without_end(card):
    card.ok("10D60000", bytes(65535))
    assert card.sw("10D60000", "00") == "6700"


def test_extended_lengths_carry_more_than_256_bytes(card):
    card.create("0001", size=2000)
    card.ok("00D60000", b"x" * 1500)
    assert card.ok("00B00000000000") == b"x" * 1500 + bytes(500)
    assert card.ok("00B000000000FF") == b"x" * 255


def test_a_refusal_says_why(cns):
    cns.select("3F02")
    response = cns.card.exchange(raw("00D600000101"))
    assert response.reason == "updating 3F00/3F02 needs PIN 10, which has not been verified"
