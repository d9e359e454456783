"""Step 4: the terminal's CV certificate."""

import os

import pytest

from tests.support.ias import RECORDED, certificate, flipped, signed, terminal_key
from tests.support.probe import ber, raw
from tests.support.sm import objects


def content():
    return objects(certificate())[0x7F21]


def with_a_long_signature():
    found = objects(content())
    return ber("5F37", 0, found[0x5F37]) + ber("5F38", found[0x5F38])


def assert_refused(probe, data, status):
    assert probe.open(3).step4(data) == status
    assert probe.step5() == "6985"
    assert probe.step4(raw(RECORDED["cv_certificate"])) == "9000"


FORGERIES = {
    "signature": (lambda: flipped(certificate(), 100), "6300"),
    "long signature": (with_a_long_signature, "6300"),
    "remainder": (lambda: flipped(certificate(), 300), "6300"),
    "authority outside the body": (lambda: flipped(certificate(), 353), "6300"),
    "authority in the body": (lambda: certificate(car="00" * 8), "6300"),
    "application": (lambda: certificate(cha="A0000000004001"), "6300"),
    "profile": (lambda: certificate(profile="89"), "6A80"),
    "algorithm": (lambda: certificate(oid="2A8122F42A02040101"), "6A80"),
    "cut short": (lambda: certificate()[:-1], "6A80"),
    "unknown object inside": (lambda: ber("7F21", content(), "530100"), "6A80"),
    "unknown object outside": (lambda: raw(certificate(), "530100"), "6A80"),
}


@pytest.mark.parametrize(("forge", "status"), FORGERIES.values(), ids=FORGERIES)
def test_a_forged_certificate(probe, forge, status):
    assert_refused(probe, forge(), status)


@pytest.mark.parametrize(
    "modulus", [0, 1, 2**2047 - 1, 2**2047], ids=["zero", "one", "2047 bits", "even"]
)
def test_a_degenerate_modulus(probe, modulus):
    assert_refused(probe, certificate(modulus=modulus), "6A80")


@pytest.mark.parametrize(
    "exponent",
    ["", "00000000", "00000001", "00010000", "01" * 257],
    ids=["none", "zero", "one", "even", "longer than the modulus"],
)
def test_a_degenerate_exponent(probe, exponent):
    assert_refused(probe, certificate(exponent=exponent), "6A80")


def test_the_certified_exponent_is_the_one_used(probe):
    key = terminal_key()
    assert probe.open(3).step4(certificate(exponent=key.d.to_bytes(256))) == "9000"
    assert (probe.step5(), probe.step6()) == ("9000", "9000")
    assert probe.step7(signed(os.urandom(222), probe.token(), key.e, key.n)) == "9000"


def test_a_certificate_may_come_without_its_template(probe):
    assert probe.open(3).step4(content()) == "9000"
