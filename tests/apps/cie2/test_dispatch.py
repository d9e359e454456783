import pytest

from tests.support.cie2 import FileSm, fcp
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
def test_a_bad_header_or_length_is_refused(probe, command, status):
    assert probe.card.transmit(raw(command)) == raw(status)


def test_checks_run_from_the_class_to_the_data(probe):
    probe.put("sm-sig", 1, bytes(16))
    assert probe.sw("A0FF8000") == "6E00"
    assert probe.sw("00FF8000") == "6D00"
    assert probe.sw("00D68000") == "6A86"
    assert probe.sw("00D60000") == "6700"
    assert probe.sw("00D60000", bytes(99)) == "6986"
    probe.create("0001", update=0xFF, sm={FileSm.UPDATE_SIG: 1})
    assert probe.sw("00D60000", bytes(99)) == "6987"
    probe.create("0002", update=0xFF)
    assert probe.sw("00D60000", bytes(99)) == "6982"
    probe.create("0003")
    assert probe.sw("00D60000", bytes(99)) == "6A84"


def test_a_chain_is_one_command(probe):
    data = fcp("0001", size=600)
    assert probe.ok("10E00000", data[:5]) == b""
    probe.ok("10E00000", data[5:9])
    probe.ok("00E00000", data[9:])
    probe.ok("10D60000", b"a" * 255)
    assert probe.card.copy().transmit(raw("00A4080C020001")) == raw("9000")
    probe.ok("00D60000", b"b" * 45)
    assert probe.ok("00B0000000012C") == b"a" * 255 + b"b" * 45


def test_another_command_breaks_a_chain(probe):
    probe.create("0001")
    probe.ok("10D60000", "AA")
    assert probe.sw("0084000008") == "6883"
    probe.ok("00D60000", "BB")
    assert probe.ok("00B0000002") == raw("BB00")


def test_a_reset_drops_a_chain(probe):
    probe.ok("10D60000", "AA")
    probe.card.reset()
    assert len(probe.challenge()) == 8


def test_a_chain_cannot_grow_without_end(probe):
    probe.ok("10D60000", bytes(65535))
    assert probe.sw("10D60000", "00") == "6700"


def test_extended_lengths_carry_more_than_256_bytes(probe):
    probe.create("0001", size=2000)
    probe.ok("00D60000", b"x" * 1500)
    assert probe.ok("00B00000000000") == b"x" * 1500 + bytes(500)
    assert probe.ok("00B000000000FF") == b"x" * 255


def test_a_refusal_says_why(cns):
    cns.select("3F02")
    response = cns.card.exchange(raw("00D600000101"))
    assert response.reason == "updating 3F00/3F02 needs PIN 10, which has not been verified"
