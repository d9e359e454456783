import pytest

from tests.support.probe import Probe, fresh


def test_a_chain_that_grows_too_long_is_dropped():
    card = Probe(fresh("cie2-blank"))
    card.ok("10D60000", bytes(65535))
    assert card.sw("10D60000", "00") == "6700"
    assert card.sw("00840000", le="08") == "9000"


@pytest.mark.parametrize("header", ["00C00100", "00C00001"])
def test_get_response_has_no_parameters(header):
    assert Probe(fresh("cie3")).sw(header, le="00") == "6A86"
