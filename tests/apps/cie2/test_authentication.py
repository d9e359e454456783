import pytest
from Crypto.Cipher import DES3

from tests.support.cie2 import (
    DF,
    KEY16,
    KEY24,
    OTHER_KEY,
    FileSm,
    mac3,
    number,
    protect,
    rsa_key,
    signature,
)
from tests.support.probe import raw

KEY = "3F00:0001"


@pytest.fixture
def guarded(probe):
    probe.create("0001", read=1)
    return probe


@pytest.mark.parametrize("size", [1, 8, 0x0A, 0x64, 256])
def test_a_challenge_has_any_length(probe, size):
    assert len(probe.challenge(size % 256)) == size


@pytest.mark.parametrize("key", [KEY16, KEY24])
def test_an_8_byte_challenge_is_answered_with_plain_3des(guarded, key):
    guarded.put("des-auth", 1, key)
    answer = DES3.new(key, DES3.MODE_ECB).encrypt(guarded.challenge())
    assert guarded.sw("00B0000001") == "6982"
    guarded.ok("00820001", answer)
    guarded.ok("00B0000001")
    assert guarded.sw("00820001", answer) == "6985"


@pytest.mark.parametrize("size", [1, 7, 9, 16, 40])
def test_a_3des_challenge_has_exactly_8_bytes(guarded, size):
    guarded.put("des-auth", 1, KEY24)
    guarded.refuses("6985", "00820081", mac3(KEY24, guarded.challenge(size)))
    assert guarded.sw("00B0000001") == "6982"


@pytest.mark.parametrize(("min_length", "size"), [(0, 1), (16, 16)])
def test_an_rsa_challenge_has_at_least_the_minimum_length(guarded, min_length, size):
    guarded.put_rsa("auth", 1, rsa_key(), min_length=min_length)
    short = guarded.challenge(size - 1) if size > 1 else b""
    guarded.refuses("6985", "00820001", signature(rsa_key(), short))
    guarded.ok("00820001", signature(rsa_key(), guarded.challenge(size)))


@pytest.mark.parametrize("size", [8, 117])
def test_an_rsa_test_holds_the_public_key(guarded, size):
    guarded.put_rsa("auth", 1, rsa_key())
    guarded.ok("00820001", signature(rsa_key(), guarded.challenge(size)))
    guarded.ok("00B0000001")
    guarded.challenge()
    assert guarded.sw("00820001", b"\xff" * 128) == "6300"
    assert guarded.sw("00820001", signature(rsa_key(1), guarded.challenge())) == "6300"
    assert (guarded.tries(KEY), guarded.sw("00B0000001")) == (1, "6982")


def test_wrong_answers_block_the_key(guarded):
    guarded.put("des-auth", 1, KEY16, tries=2)
    keys = (OTHER_KEY, KEY16, OTHER_KEY, OTHER_KEY, KEY16)
    answers = [guarded.sw("00820001", mac3(key, guarded.challenge())) for key in keys]
    assert answers == ["6300", "9000", "6300", "6300", "6983"]


def test_the_key_may_come_from_the_security_environment(guarded):
    guarded.put("des-auth", 1, KEY16)
    guarded.put("des-auth", 2, KEY24)
    assert guarded.sw("00820000", mac3(KEY16, guarded.challenge())) == "6985"
    guarded.restore(test=2)
    guarded.ok("00820000", mac3(KEY24, guarded.challenge()))
    guarded.ok("0022F1A4", "830101")
    guarded.ok("00820000", mac3(KEY16, guarded.challenge()))
    guarded.ok("00B0000001")


def test_refusals_that_cost_no_try(guarded):
    guarded.put("des-auth", 1, KEY16, min_length=8)
    guarded.put_rsa("auth", 2, rsa_key())
    guarded.put("des-auth", 3, KEY16, use=0xFF)
    guarded.put_pin(4, "1234")
    assert guarded.sw("00820001", bytes(8)) == "6985"
    assert guarded.sw("00820001", mac3(KEY16, guarded.challenge(7))) == "6985"
    for p2, size, answer, status in [
        (1, 8, 9, "6985"),
        (2, 8, 127, "6985"),
        (2, 118, 128, "6985"),
        (3, 8, 8, "6982"),
        (4, 8, 8, "6984"),
        (5, 8, 8, "6F86"),
    ]:
        guarded.challenge(size)
        assert guarded.sw(raw("008200", p2), bytes(answer)) == status
    assert {each.tries_left for each in guarded.card.info.objects} == {3, None}


def test_a_reset_forgets_the_challenge(guarded):
    guarded.put("des-auth", 1, KEY16)
    answer = mac3(KEY16, guarded.challenge())
    guarded.card.reset()
    assert guarded.sw("00820001", answer) == "6985"


def test_secure_messaging_spends_the_same_challenge(probe):
    probe.put("des-auth", 1, KEY16)
    probe.put("sm-sig", 1, KEY24)
    probe.create("0001", sm={FileSm.UPDATE_SIG: 1})
    random = probe.challenge()
    probe.ok("0CD60000", protect(random, "0CD60000", b"A", sig=KEY24))
    assert probe.sw("00820001", mac3(KEY16, random)) == "6985"


def test_a_blocked_key_says_so_without_a_challenge(guarded):
    guarded.put("des-auth", 1, KEY16, tries=1)
    guarded.sw("00820001", mac3(OTHER_KEY, guarded.challenge()))
    guarded.refuses("6983", "00820001", bytes(8))


def test_the_exponent_s_condition_counts_too(guarded):
    guarded.put("auth-modulus", 1, number(rsa_key().n))
    guarded.put("auth-exponent", 1, number(rsa_key().e), use=0xFF)
    guarded.refuses("6982", "00820001", signature(rsa_key(), guarded.challenge()))


def test_the_environment_s_key_gives_no_right_outside_its_df(probe):
    probe.create("1000", DF)
    probe.put("des-auth", 1, KEY16)
    probe.restore(test=1)
    probe.select()
    probe.refuses("6985", "00820000", mac3(KEY16, probe.challenge()))


@pytest.mark.parametrize("kind", ["des-auth", "sm-sig", "sm-enc"])
def test_the_card_does_not_encipher_with_an_authentication_or_sm_key(guarded, kind):
    guarded.put(kind, 1, KEY16)
    guarded.restore(con=1)
    guarded.refuses("6F86", "002A8680", guarded.challenge())
