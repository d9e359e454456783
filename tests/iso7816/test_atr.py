import pytest

from cieemu.iso7816.atr import Atr, AtrError, Group
from tests.support.probe import fresh, raw

# From the list of pcsc-tools 1.6.2.
REAL = {
    "st-cie20": "3BFF1800FF8131FE55006B020913000249544944202031 80D3",
    "oberthur-cns10": "3BFF1800008131FE45006B04050100011101434E531031 8069",
    "st-cns11": "3BFF1800FF8131FE55006B02090200011101434E531131 808E",
    "oberthur-cns11": "3BFF1800008131FE45006B11050700011101434E531131 807B",
    "idemia-2021": "3BFF1800008131FE45006B05052000012101434E531031 8079",
}


@pytest.mark.parametrize("chip", REAL)
def test_a_chip_s_fields_give_its_real_atr(chip):
    assert fresh("cie2-blank", chip=chip).atr == raw(REAL[chip])


@pytest.mark.parametrize("atr", [*REAL.values(), "3B00", "3F6525002C09699000", "3B80800101"])
def test_round_trip(atr):
    assert Atr.parse(raw(atr)).encode() == raw(atr)


def test_fields():
    atr = Atr.parse(raw(REAL["st-cie20"]))
    assert atr.groups == (Group(0x18, 0x00, 0xFF, 1), Group(protocol=1), Group(0xFE, 0x55))
    assert (atr.protocols, atr.historical[7:11]) == ((1,), b"ITID")


@pytest.mark.parametrize("atr", ["", "3A00", "3B", "3B10", "3B0100FF", "3B0200", "3B80800100"])
def test_a_bad_atr_is_refused(atr):
    with pytest.raises(AtrError):
        Atr.parse(raw(atr))


def of_size(size):
    """TS, T0, 15 historical bytes and TCK, and a TD for each other byte."""
    return Atr((*[Group(protocol=1)] * (size - 18), Group()), bytes(15))


def test_the_longest_atr():
    assert len(of_size(33).encode()) == 33
    assert Atr.parse(of_size(33).encode()) == of_size(33)


def test_a_longer_one_is_not_written():
    with pytest.raises(AtrError, match="at most 33 bytes"):
        of_size(34).encode()


def test_a_longer_one_is_not_read():
    with pytest.raises(AtrError, match="at most 33 bytes"):
        Atr.parse(raw("3B8F", "81" * 15, "01", bytes(15), "0F"))


def test_sixteen_historical_bytes_are_too_many():
    with pytest.raises(AtrError, match="at most 15 historical bytes"):
        Atr((Group(),), bytes(16)).encode()
