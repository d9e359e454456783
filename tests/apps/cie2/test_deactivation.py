import pytest

from tests.support.cie2 import DF, KEY16, KEY24, TLV, code, mac3, oci, rsa_key
from tests.support.probe import raw

DEACTIVATE, ACTIVATE = "00040000", "00440000"


@pytest.fixture
def closed(card):
    """A deactivated DF that PIN 01 or key 03 activates."""
    card.create("1000", DF, activate=4)
    card.put_pin(1, "1111", change=1, unblock=2)
    card.put_pin(2, "2222")
    card.put("des-auth", 3, KEY16)
    card.put("logical", 4, "0103FF", use=2)
    card.put("des-auth", 5, KEY16)
    card.put_rsa("cipher", 1, rsa_key())
    card.create("1001", TLV, size=300)
    card.select("1000")
    card.restore(con=1, test=3)
    card.ok(DEACTIVATE)
    return card


@pytest.mark.parametrize(
    ("header", "data"),
    [
        ("00240081", code("1111") + code("5555")),
        ("00240181", code("5555")),
        ("002C0081", code("2222") + code("5555")),
        ("002C0181", code("2222")),
        ("002C0383", ""),
        ("90240083", KEY24[8:]),
        ("00200082", code("2222")),
        ("00820085", bytes(8)),
        ("00DA016E", oci("pin", 1, code("5555"))),
        ("0022F301", ""),
        ("0022F1B8", "830101"),
        ("0022F1A4", "830105"),
        ("002A8680", "01"),
        ("00460000", "2001 1001 0000 0011"),
    ],
)
def test_nothing_but_activation_works_in_a_deactivated_df(closed, header, data):
    closed.verify(0x81, "1111")
    closed.challenge()
    closed.refuses("6985", header, data)


def test_a_key_that_activates_may_come_from_the_environment(closed):
    closed.ok("0022F1A4", "830103")
    closed.ok("00820000", mac3(KEY16, closed.challenge()))
    closed.ok(ACTIVATE)


def test_activation_may_need_sm_keys_of_the_df(card):
    card.create("1000", DF, sm={9: 1, 10: 2})
    card.put("sm-enc", 1, KEY16)
    card.put("sm-sig", 2, KEY24)
    card.ok(DEACTIVATE)
    assert card.secured("0C440000", enc=KEY16, sig=KEY16)[1] == "6988"
    assert card.secured("0C440000", enc=KEY16, sig=KEY24)[1] == "9000"
    card.create("1001")


def test_the_activating_pin_may_need_other_tests_and_sm_keys_of_the_df(card):
    card.create("1000", DF, activate=1)
    card.put_pin(1, "1111", use=2, sm={2: 1})
    card.put_pin(2, "2222", use=3)
    card.put("des-auth", 3, KEY16)
    card.put("sm-sig", 1, KEY24)
    card.ok(DEACTIVATE)
    card.ok("00820083", mac3(KEY16, card.challenge()))
    assert card.verify(0x82, "2222") == "9000"
    assert card.secured("0C200081", code("1111"), sig=KEY24)[1] == "9000"
    card.ok(ACTIVATE)


def test_tests_that_need_each_other_never_pass(card):
    card.create("1000", DF, activate=1)
    card.put_pin(1, "1111", use=2)
    card.put_pin(2, "2222", use=1)
    card.ok(DEACTIVATE)
    assert card.verify(0x81, "1111") == card.verify(0x82, "2222") == "6982"


def test_an_inner_df_s_pin_waits_for_the_outer_df(card):
    card.create("1000", DF)
    card.create("1100", DF, activate=1)
    card.put_pin(1, "1111")
    card.ok(DEACTIVATE)
    card.select("1000")
    card.ok(DEACTIVATE)
    card.select("10001100")
    card.refuses("6985", "00200081", code("1111"))


def test_the_mf_comes_back_too(card):
    card.put_pin(1, "1111")
    card.ok("00DA016F", raw("8609 FF000000 01 FF0000FF"))
    card.ok(DEACTIVATE)
    assert card.verify(1, "1111") == "9000"
    card.ok(ACTIVATE)
