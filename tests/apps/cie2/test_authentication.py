import pytest
from Crypto.Cipher import DES3

from tests.support.cie2 import (
    DF,
    KEY16,
    KEY24,
    OTHER_KEY,
    mac3,
    number,
    protect,
    rsa_key,
    signature,
)
from tests.support.probe import raw

KEY = "3F00:0001"


@pytest.fixture
def door(card):
    card.create("0001", read=1)
    return card


@pytest.mark.parametrize("size", [1, 8, 0x0A, 0x64, 256])
def test_a_challenge_has_any_length(card, size):
    assert len(card.challenge(size % 256)) == size


@pytest.mark.parametrize("key", [KEY16, KEY24])
def test_an_8_byte_challenge_is_answered_with_plain_3des(door, key):
    door.put("des-auth", 1, key)
    answer = DES3.new(key, DES3.MODE_ECB).encrypt(door.challenge())
    assert door.sw("00B0000001") == "6982"
    door.ok("00820001", answer)
    door.ok("00B0000001")
    assert door.sw("00820001", answer) == "6985"


@pytest.mark.parametrize("size", [1, 7, 9, 16, 40])
def test_a_3des_challenge_has_exactly_8_bytes(door, size):
    door.put("des-auth", 1, KEY24)
    door.refuses("6985", "00820081", mac3(KEY24, door.challenge(size)))
    assert door.sw("00B0000001") == "6982"


@pytest.mark.parametrize(("least", "size"), [(0, 1), (16, 16)])
def test_an_rsa_challenge_has_at_least_the_minimum_length(door, least, size):
    door.put_rsa("auth", 1, rsa_key(), least=least)
    short = door.challenge(size - 1) if size > 1 else b""
    door.refuses("6985", "00820001", signature(rsa_key(), short))
    door.ok("00820001", signature(rsa_key(), door.challenge(size)))


@pytest.mark.parametrize("size", [8, 117])
def test_an_rsa_test_holds_the_public_key(door, size):
    door.put_rsa("auth", 1, rsa_key())
    door.ok("00820001", signature(rsa_key(), door.challenge(size)))
    door.ok("00B0000001")
    door.challenge()
    assert door.sw("00820001", b"\xff" * 128) == "6300"
    assert door.sw("00820001", signature(rsa_key(1), door.challenge())) == "6300"
    assert (door.tries(KEY), door.sw("00B0000001")) == (1, "6982")


def test_wrong_answers_block_the_key(door):
    door.put("des-auth", 1, KEY16, tries=2)
    keys = (OTHER_KEY, KEY16, OTHER_KEY, OTHER_KEY, KEY16)
    answers = [door.sw("00820001", mac3(key, door.challenge())) for key in keys]
    assert answers == ["6300", "9000", "6300", "6300", "6983"]


def test_the_key_may_come_from_the_security_environment(door):
    door.put("des-auth", 1, KEY16)
    door.put("des-auth", 2, KEY24)
    assert door.sw("00820000", mac3(KEY16, door.challenge())) == "6985"
    door.restore(test=2)
    door.ok("00820000", mac3(KEY24, door.challenge()))
    door.ok("0022F1A4", "830101")
    door.ok("00820000", mac3(KEY16, door.challenge()))
    door.ok("00B0000001")


def test_refusals_that_cost_no_try(door):
    door.put("des-auth", 1, KEY16, least=8)
    door.put_rsa("auth", 2, rsa_key())
    door.put("des-auth", 3, KEY16, use=0xFF)
    door.put_pin(4, "1234")
    assert door.sw("00820001", bytes(8)) == "6985"
    assert door.sw("00820001", mac3(KEY16, door.challenge(7))) == "6985"
    for p2, size, answer, status in [
        (1, 8, 9, "6985"),
        (2, 8, 127, "6985"),
        (2, 118, 128, "6985"),
        (3, 8, 8, "6982"),
        (4, 8, 8, "6984"),
        (5, 8, 8, "6F86"),
    ]:
        door.challenge(size)
        assert door.sw(raw("008200", p2), bytes(answer)) == status
    assert {each.tries_left for each in door.card.info.objects} == {3, None}


def test_a_reset_forgets_the_challenge(door):
    door.put("des-auth", 1, KEY16)
    answer = mac3(KEY16, door.challenge())
    door.card.reset()
    assert door.sw("00820001", answer) == "6985"


def test_secure_messaging_spends_the_same_challenge(card):
    card.put("des-auth", 1, KEY16)
    card.put("sm-sig", 1, KEY24)
    card.create("0001", sm={4: 1})
    random = card.challenge()
    card.ok("0CD60000", protect(random, "0CD60000", b"A", sig=KEY24))
    assert card.sw("00820001", mac3(KEY16, random)) == "6985"


def test_a_blocked_key_says_so_without_a_challenge(door):
    door.put("des-auth", 1, KEY16, tries=1)
    door.sw("00820001", mac3(OTHER_KEY, door.challenge()))
    door.refuses("6983", "00820001", bytes(8))


def test_the_exponent_s_condition_counts_too(door):
    door.put("auth-modulus", 1, number(rsa_key().n))
    door.put("auth-exponent", 1, number(rsa_key().e), use=0xFF)
    door.refuses("6982", "00820001", signature(rsa_key(), door.challenge()))


def test_the_environment_s_key_gives_no_right_outside_its_df(card):
    card.create("1000", DF)
    card.put("des-auth", 1, KEY16)
    card.restore(test=1)
    card.select()
    card.refuses("6985", "00820000", mac3(KEY16, card.challenge()))


@pytest.mark.parametrize("kind", ["des-auth", "sm-sig", "sm-enc"])
def test_the_card_does_not_encipher_with_a_key_that_guards(door, kind):
    door.put(kind, 1, KEY16)
    door.restore(con=1)
    door.refuses("6F86", "002A8680", door.challenge())
