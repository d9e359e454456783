import pytest

from cieemu.iso7816 import pps
from cieemu.iso7816.atr import Atr
from tests.support.probe import fresh, raw


@pytest.mark.parametrize(
    ("request_", "response"),
    [
        # Table 1 of the CIE 2.0 specification.
        ("FF1101EF", "FF1101EF"),
        ("FF1111FF", "FF1111FF"),
        ("FF1108E6", "FF1108E6"),
        ("FF1118F6", "FF1118F6"),
        ("FF01FE", "FF01FE"),
        ("FF119678", "FF01FE"),
        ("FF1121CF", "FF01FE"),
        ("FF1115FB", "FF01FE"),
        ("FF1110FE", "FF01FE"),
        ("FF11709E", "FF01FE"),
        ("FF7118000096", "FF1118F6"),
        ("FF1118F7", None),
        ("FF1018F7", None),
        ("FF11EE", None),
        ("FF817E", None),
        ("FF", None),
    ],
)
def test_the_cie_s_answers(request_, response):
    agreement = pps.negotiate(raw(request_), Atr.parse(fresh("cie2-blank").atr))
    assert agreement == (response and (1, raw(response)))


def test_a_card_in_specific_mode_takes_none():
    assert pps.negotiate(raw("FF01FE"), Atr.parse(raw("3B80110190"))) is None


def test_d_is_declined_above_the_atr_s():
    without_ta1 = Atr.parse(raw("3B800181"))
    assert pps.negotiate(raw("FF1112FC"), without_ta1) == (1, raw("FF01FE"))


def test_an_atr_of_one_group_is_negotiable():
    assert pps.negotiate(raw("FF00FF"), Atr.parse(raw("3B00"))) == (0, raw("FF00FF"))
