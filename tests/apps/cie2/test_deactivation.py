import pytest

from tests.support.cie2 import DF, KEY16, KEY24, TLV, BsoSm, FileSm, code, mac3, oci, rsa_key
from tests.support.probe import raw

DEACTIVATE, ACTIVATE = "00040000", "00440000"


@pytest.fixture
def deactivated(probe):
    """A deactivated DF that PIN 01 or key 03 activates."""
    probe.create("1000", DF, activate=4)
    probe.put_pin(1, "1111", change=1, unblock=2)
    probe.put_pin(2, "2222")
    probe.put("des-auth", 3, KEY16)
    probe.put("logical", 4, "0103FF", use=2)
    probe.put("des-auth", 5, KEY16)
    probe.put_rsa("cipher", 1, rsa_key())
    probe.create("1001", TLV, size=300)
    probe.select("1000")
    probe.restore(con=1, test=3)
    probe.ok(DEACTIVATE)
    return probe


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
def test_nothing_but_activation_works_in_a_deactivated_df(deactivated, header, data):
    deactivated.verify(0x81, "1111")
    deactivated.challenge()
    deactivated.refuses("6985", header, data)


def test_a_key_that_activates_may_come_from_the_environment(deactivated):
    deactivated.ok("0022F1A4", "830103")
    deactivated.ok("00820000", mac3(KEY16, deactivated.challenge()))
    deactivated.ok(ACTIVATE)


def test_activation_may_need_sm_keys_of_the_df(probe):
    probe.create("1000", DF, sm={FileSm.ACTIVATE_ENC: 1, FileSm.ACTIVATE_SIG: 2})
    probe.put("sm-enc", 1, KEY16)
    probe.put("sm-sig", 2, KEY24)
    probe.ok(DEACTIVATE)
    assert probe.secured("0C440000", enc=KEY16, sig=KEY16)[1] == "6988"
    assert probe.secured("0C440000", enc=KEY16, sig=KEY24)[1] == "9000"
    probe.create("1001")


def test_the_activating_pin_may_need_other_tests_and_sm_keys_of_the_df(probe):
    probe.create("1000", DF, activate=1)
    probe.put_pin(1, "1111", use=2, sm={BsoSm.USE_SIG: 1})
    probe.put_pin(2, "2222", use=3)
    probe.put("des-auth", 3, KEY16)
    probe.put("sm-sig", 1, KEY24)
    probe.ok(DEACTIVATE)
    probe.ok("00820083", mac3(KEY16, probe.challenge()))
    assert probe.verify(0x82, "2222") == "9000"
    assert probe.secured("0C200081", code("1111"), sig=KEY24)[1] == "9000"
    probe.ok(ACTIVATE)


def test_tests_that_need_each_other_never_pass(probe):
    probe.create("1000", DF, activate=1)
    probe.put_pin(1, "1111", use=2)
    probe.put_pin(2, "2222", use=1)
    probe.ok(DEACTIVATE)
    assert probe.verify(0x81, "1111") == probe.verify(0x82, "2222") == "6982"


def test_an_inner_df_s_pin_is_unusable_while_the_outer_df_is_deactivated(probe):
    probe.create("1000", DF)
    probe.create("1100", DF, activate=1)
    probe.put_pin(1, "1111")
    probe.ok(DEACTIVATE)
    probe.select("1000")
    probe.ok(DEACTIVATE)
    probe.select("10001100")
    probe.refuses("6985", "00200081", code("1111"))


def test_the_mf_can_be_activated_again(probe):
    probe.put_pin(1, "1111")
    probe.ok("00DA016F", raw("8609 FF000000 01 FF0000FF"))
    probe.ok(DEACTIVATE)
    assert probe.verify(1, "1111") == "9000"
    probe.ok(ACTIVATE)


def test_a_listing_says_that_a_file_is_deactivated(probe):
    probe.create("0777")
    probe.ok("00040000")
    (file,) = [each for each in probe.card.info.files if each.path == "3F00/0777"]
    assert "deactivated" in file.summary()[-1]
