import pytest
from Crypto.Hash import SHA256
from Crypto.PublicKey import RSA
from Crypto.Signature import pkcs1_15

from tests.support.probe import raw

PIN, PUK, WRONG, NEW = b"12345678", b"87654321", b"00000000", b"11223344"
DIGEST_INFO = raw("3031300D060960864801650304020105000420", SHA256.new(b"text").digest())


def test_the_anti_clone_key_signs_what_it_is_given_for_anyone(probe):
    key = RSA.import_key(probe.read("1005"))
    probe.ok("002241A4", "840183800102")
    block = pow(int.from_bytes(probe.ok("00880000", b"any length")), key.e, key.n).to_bytes(256)
    assert block == raw("0001", b"\xff" * 243, 0, b"any length")
    assert probe.sw("00880000", bytes(246)) == probe.sw("00880000") == "6700"
    assert (probe.sw("002241A4", "840185"), probe.sw("002241A4", "84018380019B")) == (
        "6A88",
        "6A80",
    )


def test_signing_needs_the_channel_and_the_pin(probe):
    def sign():
        probe.ok("002241A4", "800102840181")
        return probe.send("00880000", DIGEST_INFO)

    assert (sign(), probe.sw("00200081", PIN)) == ((b"", "6982"), "6982")
    probe.open().ok("00200082", PUK)
    assert sign() == (b"", "6982")
    probe.ok("00200081", PIN)
    pkcs1_15.new(RSA.import_key(probe.read("1003"))).verify(SHA256.new(b"text"), sign()[0])
    assert probe.read("1002") == probe.card.info.serial.encode()
    probe.sw("00200081", WRONG)
    assert sign() == (b"", "6982")


def test_a_refusal_names_the_first_thing_that_is_missing(probe):
    reason = probe.card.exchange(raw("00B0820000")).reason
    assert reason.endswith("needs secure messaging and device authentication")


def test_blocking_survives_a_reset_and_the_puk_undoes_it(probe):
    probe.open()
    assert [probe.sw("00200081", WRONG) for _ in range(4)] == ["63C2", "63C1", "63C0", "6983"]
    probe.card.reset()
    assert probe.open().sw("00200081", PIN) == "6983"
    assert probe.sw("002C0381") == probe.sw("002C0281", NEW) == "6982"
    assert probe.sw("00200082", WRONG) == "63C9"
    probe.ok("00200082", PUK)
    probe.ok("002C0381", le="00")
    assert probe.sw("00B08200", le="00") == "6982"
    probe.ok("00200081", PIN)
    probe.ok("002C0281", NEW)
    probe.ok("00200081", NEW)


def test_a_new_pin_from_the_puk_ends_the_old_one_s_right(probe):
    probe.login().ok("00200082", PUK)
    probe.ok("002C0281", NEW)
    assert probe.sw("00B08200", le="00") == "6982"
    assert probe.sw("00200081", PIN) == "63C2"


def test_changing_the_pin(probe):
    assert probe.open().sw("00240081", PIN, NEW) == "6982"
    probe.ok("00200081", PIN)
    assert probe.sw("00240081", WRONG, NEW) == "63C2"
    probe.ok("00200081", PIN)
    probe.ok("00240081", PIN, NEW)
    assert probe.card.info.pin == NEW.decode()


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("00200081", b"1234", "6700"),
        ("00200081", b"", "6700"),
        ("00200083", PIN, "6A88"),
        ("00200181", PIN, "6A86"),
        ("00240081", PIN, "6700"),
        ("00240081", PIN + b"letters!", "6A80"),
        ("00240082", PUK + NEW, "6982"),
        ("002C0282", NEW, "6982"),
        ("002C0081", PUK + NEW, "6A86"),
        ("002C0381", NEW, "6700"),
        ("002C0281", b"", "6700"),
        ("002C0281", b"letters!", "6A80"),
    ],
)
def test_refusals_that_cost_no_try(probe, header, data, status):
    probe.login().ok("00200082", PUK)
    before = probe.card.info
    assert (probe.sw(header, data), probe.card.info) == (status, before)
