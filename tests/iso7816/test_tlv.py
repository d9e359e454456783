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
