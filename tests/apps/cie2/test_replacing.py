import pytest

from tests.support.cie2 import KEY16, OTHER_KEY, TLV, code, mac3, number, oci, rsa_key
from tests.support.probe import raw

READ, ENCIPHER = "00B0000001", "002A8680"
OLD, NEW = 0, 1


def half(name, key):
    return number(key.n if name == "modulus" else key.d, 128)


def by_change_key_data(card, name, key):
    card.ok("90242001" if name == "modulus" else "90242101", half(name, key))


def by_put_data(card, name, key):
    card.put(f"cipher-{name}", 1, half(name, key))


def enciphered(key):
    return raw(0, pow(2, key.d, key.n).to_bytes(128))


@pytest.fixture
def loaded(card):
    card.put_rsa("cipher", 1, rsa_key(OLD))
    card.restore(con=1)
    return card


@pytest.mark.parametrize("write", [by_change_key_data, by_put_data])
@pytest.mark.parametrize(("first", "second"), [("modulus", "exponent"), ("exponent", "modulus")])
def test_a_private_key_rests_until_both_halves_are_replaced(loaded, write, first, second):
    write(loaded, first, rsa_key(NEW))
    loaded.card.reset()
    loaded.ok("0022F301")
    loaded.refuses("6984", ENCIPHER, "02")
    write(loaded, second, rsa_key(NEW))
    assert loaded.ok(ENCIPHER, "02") == enciphered(rsa_key(NEW))


def test_only_a_value_brings_the_old_exponent_back(loaded):
    loaded.ok("90242001", bytes(128))
    loaded.ok("90242001", b"\xff" * 128)
    loaded.put("cipher-exponent", 1, None)
    loaded.refuses("6984", ENCIPHER, "02")


def test_a_detour_through_another_kind_does_not_bring_it_back(loaded):
    loaded.put("des-cipher", 1, KEY16)
    by_put_data(loaded, "modulus", rsa_key(NEW))
    loaded.refuses("6984", ENCIPHER, "02")


def test_writing_the_same_half_again_changes_nothing(loaded):
    by_put_data(loaded, "modulus", rsa_key(OLD))
    assert loaded.ok(ENCIPHER, "02") == enciphered(rsa_key(OLD))


@pytest.mark.parametrize(("first", "second"), [("modulus", "exponent"), ("exponent", "modulus")])
def test_a_half_that_holds_zeros_can_be_filled_alone(card, first, second):
    by_put_data(card, first, rsa_key())
    card.put(f"cipher-{second}", 1, number(0, 128))
    card.restore(con=1)
    card.refuses("6984", ENCIPHER, "02")
    by_change_key_data(card, second, rsa_key())
    assert card.ok(ENCIPHER, "02") == enciphered(rsa_key())


def test_generating_replaces_both_halves(loaded):
    by_change_key_data(loaded, "modulus", rsa_key(NEW))
    loaded.create("0001", TLV, size=300)
    loaded.ok("00460000", "2001 0001 0000 0011")
    modulus = int.from_bytes(loaded.ok("00B2010400")[4:])
    assert pow(int.from_bytes(loaded.ok(ENCIPHER, "02")), 65537, modulus) == 2


@pytest.mark.parametrize(("old", "new"), [("des-auth", "pin"), ("sm-sig", "sm-enc")])
def test_a_value_cannot_be_kept_under_another_kind(card, old, new):
    card.put(old, 1, KEY16)
    card.refuses("6A80", "00DA016E", oci(new, 1, None))


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("90240001", OTHER_KEY[:16], "6982"),
        ("00DA016E", oci("des-auth", 1, OTHER_KEY), "6982"),
        ("00DA016E", oci("pin", 1, KEY16), "6982"),
        ("00DA016E", oci("des-auth", 1, None), "9000"),
        ("90241001", OTHER_KEY[:16], "9000"),
        ("002C0301", "", "9000"),
    ],
)
def test_a_right_ends_with_its_key(card, header, data, status):
    card.put("des-auth", 1, KEY16)
    card.put("sm-sig", 1, KEY16)
    card.create("0001", read=1)
    card.ok("00820001", mac3(KEY16, card.challenge()))
    card.ok(header, data)
    assert card.sw(READ) == status


@pytest.mark.parametrize("header", ["00240001", "002C0001"])
def test_a_right_outlasts_changing_or_unblocking_its_pin(card, header):
    card.put_pin(1, "1111", change=2, unblock=2)
    card.put_pin(2, "2222")
    card.create("0001", read=1)
    card.verify(1, "1111")
    card.ok(header, code("2222"), code("5555"))
    assert card.sw(READ) == "9000"


def test_a_right_ends_with_its_public_exponent(card):
    card.put_rsa("auth", 1, rsa_key())
    card.create("0001", read=1)
    card.authenticate(1, rsa_key())
    card.ok("90240101", "010003")
    assert card.sw(READ) == "6982"


def test_a_right_that_guards_its_own_key_lasts_for_both_halves(card):
    card.put_rsa("auth", 1, rsa_key(OLD), change=1)
    card.authenticate(1, rsa_key(OLD))
    card.ok("90240001", number(rsa_key(NEW).n))
    card.ok("90240101", number(rsa_key(NEW).e))
    card.authenticate(1, rsa_key(NEW))
