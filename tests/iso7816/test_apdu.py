import pytest

from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import Refusal
from tests.support.probe import raw


@pytest.mark.parametrize(
    ("body", "data", "le"),
    [
        ("", b"", None),
        ("05", b"", 5),
        ("00", b"", 256),
        ("01AA", b"\xaa", None),
        ("01AA00", b"\xaa", 256),
        ("000101", b"", 257),
        ("000000", b"", 65536),
        ("000100" + "00" * 256, bytes(256), None),
        ("000001AA0000", b"\xaa", 65536),
        ("00FFFF" + "00" * 65535 + "0001", bytes(65535), 1),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_four_cases_short_and_extended(body, data, le):
    command = Command(0, 0xB0, 1, 2, data, le)
    assert Command.parse(raw("00B00102", body)) == command
    assert command.encode() == raw("00B00102", body)


@pytest.mark.parametrize(
    "body", ["0000", "02AA", "01AA0000", "000002AA", "000001AA00", "0000000000"]
)
def test_lengths_that_do_not_add_up(body):
    with pytest.raises(Refusal, match="6700"):
        Command.parse(raw("00B00102", body))
