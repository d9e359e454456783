"""The signature key through OpenSC. tests/test_examples.py runs the guide that signs documents."""

import pytest

from tests.support.probe import Probe, fresh

pytestmark = pytest.mark.slow
SIGN = ("--sign", "--id", "10", "-m", "SHA256-RSA-PKCS", "-i", "text", "-o", "sig")


@pytest.fixture
def kind():
    return "serial"


@pytest.mark.parametrize("chip", ["st-2022", "oberthur-cns10"])
def test_the_signature_pin_signs_for_the_signature_certificate(plug, chip):
    card = fresh("cns-signature", chip=chip)
    opensc = plug(card)
    (opensc.home / "text").write_text("to be signed")
    opensc.pkcs11("--slot-index", "1", *SIGN, pin="11223344")
    key = opensc.run("openssl", "x509", "-pubkey", "-noout", input=card.export("signature-cert"))
    (opensc.home / "key.pem").write_text(key.stdout)
    opensc.run("openssl", "dgst", "-sha256", "-verify", "key.pem", "-signature", "sig", "text")


@pytest.mark.parametrize(("slot", "tries_left"), [("0", 3), ("1", 2)])
def test_the_authentication_pin_does_not_open_the_signature_key(plug, slot, tries_left):
    card = fresh("cns-signature", chip="st-2022")
    opensc = plug(card)
    (opensc.home / "text").write_text("to be signed")
    opensc.pkcs11("--slot-index", slot, *SIGN, pin="12345678", status=1)
    assert not (opensc.home / "sig").exists()
    assert Probe(card).tries("3F00:001A") == tries_left


def test_opensc_s_own_test_decrypts_with_the_health_card_s_usages(plug):
    done = plug(fresh("ts-cns")).pkcs11("--test", pin="12345678")
    assert "RSA-PKCS: OK" in done.stdout.partition("Decryption")[2]
    assert "No errors" in done.stdout
