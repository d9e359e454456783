"""OpenSC works or fails on each production lot as it does on the real card."""

import pytest

from tests.support import lots
from tests.support.probe import fresh

PIN = "12345678"
KNOWS_IDEMIA = (0, 24)
SIGN = ("--sign", "-m", "SHA256-RSA-PKCS", "-i", "text", "-o", "sig")


@pytest.fixture
def kind():
    return "serial"


@pytest.fixture(autouse=True)
def text(tmp_path):
    (tmp_path / "text").write_text("to be signed")


def configure(opensc, monkeypatch, settings):
    configuration = opensc.home / "opensc.conf"
    configuration.write_text(f"app default {{ reader_driver pcsc {{ {settings} }} }}")
    monkeypatch.setenv("OPENSC_CONF", str(configuration))


def sign_and_verify(opensc, id="01"):
    opensc.pkcs11(*SIGN, "--id", id, pin=PIN)
    key = opensc.public_key(id)
    opensc.run("openssl", "dgst", "-sha256", "-verify", key, "-signature", "sig", "text")


def cannot_log_in(opensc):
    return "CKR_USER_PIN_NOT_INITIALIZED" in opensc.pkcs11("-O", pin=PIN, status=1).stderr


def test_the_default_lot_signs(plug):
    sign_and_verify(plug(fresh("ts-cns")))


@pytest.mark.slow
def test_idemia_needs_a_recent_opensc(plug):
    """https://github.com/OpenSC/OpenSC/issues/2445"""
    opensc = plug(lots.issue("idemia-2021"))
    if opensc.version() < KNOWS_IDEMIA:
        assert cannot_log_in(opensc)
    else:
        assert "Private RSA Key [CNS1]" in opensc.run("pkcs15-tool", "--list-keys").stdout
        sign_and_verify(opensc, id="02")


@pytest.mark.slow
def test_idemia_over_nfc_needs_a_recent_opensc(plug):
    opensc = plug(lots.issue("idemia-2021-nfc"))
    if opensc.version() < KNOWS_IDEMIA:
        assert "Unsupported card" in opensc.run("opensc-tool", "--name", status=None).stdout
    else:
        sign_and_verify(opensc, id="02")


@pytest.mark.slow
def test_st_2021_signs_behind_a_reader_with_extended_apdus(plug):
    sign_and_verify(plug(lots.issue("st-2021")))


@pytest.mark.slow
def test_st_2021_fails_behind_a_reader_without_them(plug, monkeypatch):
    """https://github.com/OpenSC/OpenSC/issues/2370"""
    opensc = plug(lots.issue("st-2021"))
    configure(opensc, monkeypatch, "max_send_size = 255;")
    assert "CKR_GENERAL_ERROR" in opensc.pkcs11(*SIGN, pin=PIN, status=1).stderr


@pytest.mark.slow
def test_the_default_lot_signs_behind_that_reader(plug, monkeypatch):
    opensc = plug(fresh("ts-cns"))
    configure(opensc, monkeypatch, "max_send_size = 255;")
    sign_and_verify(opensc)


@pytest.mark.slow
def test_st_2022_over_nfc_is_unsupported(plug):
    """https://github.com/OpenSC/OpenSC/issues/3755"""
    opensc = plug(lots.issue("st-2022-nfc"))
    assert "Unsupported card" in opensc.run("opensc-tool", "--name", status=None).stdout


@pytest.mark.slow
def test_actalis_is_recognised_but_allows_no_login(plug):
    """https://github.com/OpenSC/OpenSC/issues/3804"""
    card = lots.issue("actalis-2025")
    opensc = plug(card)
    assert "CNS card" in opensc.run("opensc-tool", "--name").stdout
    assert cannot_log_in(opensc)


@pytest.mark.slow
def test_each_contact_lot_with_agid_s_layout_signs_if_opensc_expects_its_key(plug):
    opensc = plug(None)
    refused = {"bit4id-digital-dna"}
    if opensc.version() < KNOWS_IDEMIA:
        refused |= {"idemia-aruba", "idemia-cosmo9"}
    for row in lots.TABLE:
        if row.is_contactless or row.behaviour:
            continue
        opensc.reader.insert(lots.issue(row.chip))
        done = opensc.pkcs11(*SIGN, pin=PIN, status=None)
        if row.chip in refused:
            assert "CKR_FUNCTION_NOT_SUPPORTED" in done.stderr, row.chip
        else:
            assert done.returncode == 0, f"{row.chip}: {done.stderr}"
