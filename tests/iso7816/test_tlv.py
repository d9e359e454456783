import pytest

from cieemu.iso7816 import tlv
from cieemu.iso7816.tlv import Coding, TlvError
from tests.support.probe import raw


@pytest.mark.parametrize(
    ("size", "length"),
    [(0, "00"), (127, "7F"), (128, "8180"), (255, "81FF"), (256, "820100"), (65536, "83010000")],
)
@pytest.mark.parametrize("tag", ["04", "5F20", "BFA101"])
def test_ber(tag, size, length):
    encoded = raw(tag, length, bytes(size))
    assert tlv.encode(int(tag, 16), bytes(size)) == encoded
    assert tlv.decode(encoded * 2) == [(int(tag, 16), bytes(size), encoded)] * 2


def test_a_plain_length_is_one_byte():
    encoded = raw("1F82", bytes(0x82))
    assert tlv.encode(0x1F, bytes(0x82), Coding.PLAIN) == encoded
    assert tlv.first(encoded, Coding.PLAIN).value == bytes(0x82)


@pytest.mark.parametrize(
    "data", ["04", "0401", "5F", "5F808001", "0480", "0482FF", "0485FFFFFFFFFF"]
)
def test_a_broken_object(data):
    with pytest.raises(TlvError):
        tlv.decode(raw(data))


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        ("5F80800100", "a tag has more than 3 bytes"),
        ("04850000000000", "85 does not start a BER length"),
        ("048200", "a length is cut short"),
    ],
)
def test_the_limits_of_a_header(data, complaint):
    with pytest.raises(TlvError, match=complaint):
        tlv.decode(raw(data))


def test_a_header_list():
    assert tlv.header_list(raw("8100 5F2080")) == [0x81, 0x5F20]


@pytest.mark.parametrize("data", ["81", "8100 5F"])
def test_a_header_list_that_is_cut_short(data):
    with pytest.raises(TlvError, match="cut short"):
        tlv.header_list(raw(data))
