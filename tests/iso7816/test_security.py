from tests.support.probe import Probe, fresh


def test_get_challenge_takes_no_data():
    assert Probe(fresh("cie3")).sw("00840000", "00", le="08") == "6700"
