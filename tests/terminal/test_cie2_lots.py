"""The terminal finds its way on each layout by asking the card."""

import hashlib
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15

import cieemu
from cieemu import terminal
from cieemu.terminal.browsing import Browser
from tests.support import lots
from tests.support.probe import Probe, fresh, raw

LAYOUTS = ["st-2022", "st-2021", "st-2022-nfc", "idemia-2021", "actalis-2025"]
DIGEST_INFO = raw("3031300D060960864801650304020105000420", hashlib.sha256(b"text").digest())


def client_of(card):
    """It has nothing to go by but the answers to its commands."""
    return terminal.Cie2(SimpleNamespace(transmit=card.transmit))


@pytest.mark.parametrize("chip", LAYOUTS)
def test_reading_passes_every_check(chip):
    report = terminal.read(lots.issue(chip))
    assert report.ok
    assert report.passed("binding")
    assert report.passed("signature")


@pytest.mark.parametrize("chip", LAYOUTS)
def test_the_certificate_is_found(chip):
    card = lots.issue(chip)
    assert client_of(card).read_certificate() == lots.certificate_of(card)


@pytest.mark.parametrize("chip", LAYOUTS)
def test_signing_straight_after_a_reset(chip):
    card = lots.issue(chip)
    client = client_of(card)
    client.verify_pin("12345678")
    signature = client.sign(DIGEST_INFO, key_bits=2048)
    key = x509.load_der_x509_certificate(lots.certificate_of(card)).public_key()
    key.verify(signature, b"text", PKCS1v15(), hashes.SHA256())


@pytest.mark.parametrize("chip", LAYOUTS)
def test_signing_needs_the_pin(chip):
    with pytest.raises(cieemu.StatusError, match="sign: 6982"):
        client_of(lots.issue(chip)).sign(DIGEST_INFO, key_bits=2048)


@pytest.mark.parametrize("chip", LAYOUTS)
def test_a_wrong_pin_costs_one_try(chip):
    card = lots.issue(chip)
    with pytest.raises(cieemu.StatusError, match="verify the PIN: 6300"):
        client_of(card).verify_pin("00000")
    pin = next(each for each in card.info.objects if each.name == "pin")
    assert Probe(card).tries(pin.address) == 2


def test_a_card_without_a_certificate_says_where_it_looked():
    with pytest.raises(cieemu.TerminalError, match="no certificate in any of 1100/1101, 1400"):
        client_of(fresh("cie2-blank")).read_certificate()


def test_a_cut_certificate_is_refused():
    settings = {"files.C": {"path": "1100/1101", "hex": "308201"}}
    card = cieemu.issue(
        "cie2-blank", **settings, **{"files.D": {"path": "1100", "structure": "df"}}
    )
    with pytest.raises(cieemu.TerminalError, match="1100/1101 holds no certificate"):
        client_of(card).read_certificate()


@pytest.mark.parametrize("chip", LAYOUTS)
def test_the_shell_s_browser_reads_every_free_file(chip):
    card = lots.issue(chip)
    browser = Browser.of(card)
    free = [file for file in card.info.files if file.access.get("read") == "always"]
    for file in (*free, *reversed(free)):
        assert len(b"".join(browser.read(file))) == file.size, file.path
    assert len(free) > 15


def test_the_browser_returns_from_a_second_application_to_the_mf():
    card = lots.issue("actalis-2025")
    browser, files = Browser.of(card), {file.path: file for file in card.info.files}
    browser.select(files["3F00/ADF1"])
    assert Probe(card).sw("00A4010C", "DA01") == "9000"
    browser.select(files["3F00"])
    assert Probe(card).sw("00A4010C", "1100") == "9000"
