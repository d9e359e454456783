import pytest

from tests.support.cie2 import KEY16, OTHER_KEY, TLV, code, mac3, number, oci, rsa_key
from tests.support.probe import raw

READ, ENCIPHER = "00B0000001", "002A8680"
OLD, NEW = 0, 1


def half(name, key):
    return number(key.n if name == "modulus" else key.d, 128)


def by_change_key_data(probe, name, key):
    probe.ok("90242001" if name == "modulus" else "90242101", half(name, key))


def by_put_data(probe, name, key):
    probe.put(f"cipher-{name}", 1, half(name, key))


def enciphered(key):
    return raw(0, pow(2, key.d, key.n).to_bytes(128))


@pytest.fixture
def loaded(probe):
    probe.put_rsa("cipher", 1, rsa_key(OLD))
    probe.restore(con=1)
    return probe


@pytest.mark.parametrize("write", [by_change_key_data, by_put_data])
@pytest.mark.parametrize(("first", "second"), [("modulus", "exponent"), ("exponent", "modulus")])
def test_a_private_key_is_unusable_until_both_halves_are_replaced(loaded, write, first, second):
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


def test_changing_the_kind_and_back_does_not_revive_the_old_exponent(loaded):
    loaded.put("des-cipher", 1, KEY16)
    by_put_data(loaded, "modulus", rsa_key(NEW))
    loaded.refuses("6984", ENCIPHER, "02")


def test_writing_the_same_half_again_changes_nothing(loaded):
    by_put_data(loaded, "modulus", rsa_key(OLD))
    assert loaded.ok(ENCIPHER, "02") == enciphered(rsa_key(OLD))


@pytest.mark.parametrize(("first", "second"), [("modulus", "exponent"), ("exponent", "modulus")])
def test_a_half_that_holds_zeros_can_be_filled_alone(probe, first, second):
    by_put_data(probe, first, rsa_key())
    probe.put(f"cipher-{second}", 1, number(0, 128))
    probe.restore(con=1)
    probe.refuses("6984", ENCIPHER, "02")
    by_change_key_data(probe, second, rsa_key())
    assert probe.ok(ENCIPHER, "02") == enciphered(rsa_key())


def test_generating_replaces_both_halves(loaded):
    by_change_key_data(loaded, "modulus", rsa_key(NEW))
    loaded.create("0001", TLV, size=300)
    loaded.ok("00460000", "2001 0001 0000 0011")
    modulus = int.from_bytes(loaded.ok("00B2010400")[4:])
    assert pow(int.from_bytes(loaded.ok(ENCIPHER, "02")), 65537, modulus) == 2


@pytest.mark.parametrize(("old", "new"), [("des-auth", "pin"), ("sm-sig", "sm-enc")])
def test_a_value_cannot_be_kept_under_another_kind(probe, old, new):
    probe.put(old, 1, KEY16)
    probe.refuses("6A80", "00DA016E", oci(new, 1, None))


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
def test_a_right_ends_with_its_key(probe, header, data, status):
    probe.put("des-auth", 1, KEY16)
    probe.put("sm-sig", 1, KEY16)
    probe.create("0001", read=1)
    probe.ok("00820001", mac3(KEY16, probe.challenge()))
    probe.ok(header, data)
    assert probe.sw(READ) == status


@pytest.mark.parametrize("header", ["00240001", "002C0001"])
def test_a_right_outlasts_changing_or_unblocking_its_pin(probe, header):
    probe.put_pin(1, "1111", change=2, unblock=2)
    probe.put_pin(2, "2222")
    probe.create("0001", read=1)
    probe.verify(1, "1111")
    probe.ok(header, code("2222"), code("5555"))
    assert probe.sw(READ) == "9000"


def test_a_right_ends_with_its_public_exponent(probe):
    probe.put_rsa("auth", 1, rsa_key())
    probe.create("0001", read=1)
    probe.authenticate(1, rsa_key())
    probe.ok("90240101", "010003")
    assert probe.sw(READ) == "6982"


def test_a_right_that_guards_its_own_key_lasts_for_both_halves(probe):
    probe.put_rsa("auth", 1, rsa_key(OLD), change=1)
    probe.authenticate(1, rsa_key(OLD))
    probe.ok("90240001", number(rsa_key(NEW).n))
    probe.ok("90240101", number(rsa_key(NEW).e))
    probe.authenticate(1, rsa_key(NEW))
