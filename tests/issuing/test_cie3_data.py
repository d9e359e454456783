"""The CIE 3.0's signers, and the details of its data that verifiers depend on."""

import shutil
from datetime import date, timedelta

import pytest
from asn1crypto import cms
from cryptography import x509

import cieemu
from cieemu import terminal
from cieemu.pki import certificates
from tests.support import host
from tests.support.ias import Ias
from tests.support.mrtd import Mrtd
from tests.support.probe import fresh, raw
from tests.support.sm import objects

SHA1_RSA, PSS = "1.2.840.113549.1.1.5", "1.2.840.113549.1.1.10"
SELECT_ROOT = raw("00A4040C0D A0000000308000000009816001")


def signer_of(card):
    sod = objects(Ias(card).login().read("1006"))[0x77]
    signed = cms.ContentInfo.load(sod)["content"]
    return x509.load_der_x509_certificate(signed["certificates"][0].chosen.dump())


def csca_of(card):
    return x509.load_pem_x509_certificate(card.export("csca").encode())


def extensions(certificate):
    return {each.oid.dotted_string: each for each in certificate.extensions}


@pytest.mark.parametrize(
    ("generation", "algorithm", "digest"), [("early", SHA1_RSA, "sha1"), ("current", PSS, "sha512")]
)
@pytest.mark.parametrize("certificate_of", [signer_of, csca_of])
def test_certificates_follow_their_generation(certificate_of, generation, algorithm, digest):
    certificate = certificate_of(fresh("cie3", generation=generation))
    assert certificate.signature_algorithm_oid.dotted_string == algorithm
    assert certificate.signature_hash_algorithm.name == digest
    names = [each.rfc4514_attribute_name for each in certificate.subject]
    assert (names[0], names[-1]) == ("CN", "C")


def test_the_csca_signs_only_certificates_and_crls():
    usage = extensions(csca_of(fresh("cie3")))["2.5.29.15"]
    assert (usage.critical, usage.value.public_bytes()) == (True, raw("03020106"))


def test_the_signer_has_the_real_extensions():
    found = extensions(signer_of(fresh("cie3")))
    usual = {f"2.5.29.{number}" for number in (14, 15, 16, 17, 18, 31, 35)}
    assert set(found) == usual | {"2.23.136.1.1.6.2"}
    assert [oid for oid, each in found.items() if each.critical] == ["2.5.29.15"]
    assert found["2.5.29.15"].value.public_bytes() == raw("03020780")


def test_a_signer_signs_for_90_days_and_lasts_11_years_and_3_months():
    signer = signer_of(fresh("cie3", issued="2080-06-01"))
    period = extensions(signer)["2.5.29.16"].value
    assert period.not_after - period.not_before == timedelta(days=90)
    assert period.not_before.date() <= date(2080, 6, 1) < period.not_after.date()
    first, last = signer.not_valid_before_utc, signer.not_valid_after_utc
    assert round((last - first).days / 365.25 * 12) == 11 * 12 + 3


def test_an_old_card_s_signer_has_not_expired():
    card = fresh("cie3", condition="expired", expires="2015-01-01")
    assert terminal.read(card).failed == ["dates", "document-dates"]


@pytest.mark.parametrize(
    ("condition", "verdict"),
    [("revoked-signer", "revoked"), ("expired-signer", "has expired"), ("valid", "signer: OK")],
)
def test_openssl_judges_the_signer(condition, verdict, folder):
    card = fresh("cie3", condition=condition)
    (folder / "signer").write_text(certificates.pem(signer_of(card)))
    for paper in ("csca", "csca-crl"):
        (folder / paper).write_text(card.export(paper))
    trust = ("-CAfile", "csca", "-crl_check", "-CRLfile", "csca-crl")
    result = host.run("openssl", "verify", *trust, "signer", status=None)
    assert verdict in result.stdout + result.stderr


def test_a_revoked_signer_spoils_no_other_card():
    authority = cieemu.Authority()
    cieemu.issue("cie3", authority=authority, condition="revoked-signer")
    assert terminal.read(cieemu.issue("cie3", authority=authority)).failed == []


@pytest.mark.slow
def test_the_csca_can_have_the_real_size():
    card = cieemu.issue("cie3", csca_bits=4096, seed=1)
    assert (csca_of(card).public_key().key_size, terminal.read(card).failed) == (4096, [])
    assert signer_of(card).public_key().key_size == 2048


@pytest.mark.parametrize(("key", "value"), [("csca_bits", 1024), ("padding", 4097)])
def test_a_size_out_of_range_is_refused(key, value):
    with pytest.raises(cieemu.ProfileError, match=key):
        cieemu.issue("cie3", **{key: value})


@pytest.mark.parametrize("generation", ["early", "current"])
def test_a_released_authority_keeps_its_csca(generation, folder):
    released = shutil.copytree(host.ROOT / "tests/data/format-1", folder / "released")
    authority = cieemu.Authority(released / "authority")
    card = cieemu.issue("cie3", generation=generation, authority=authority)
    assert csca_of(card) == csca_of(cieemu.load(released / "cie3.card"))
    assert [each.certificate for each in authority.cscas()] == [csca_of(card)]
    assert terminal.read(card).failed == []


def test_padding_follows_the_content_and_is_not_signed():
    card = fresh("cie3", padding=7)
    assert Ias(card).login().read("1005")[270:] == bytes(7)
    assert Mrtd(card).bac().read("0101")[95:] == bytes(7)
    assert terminal.read(card).failed == []


def test_gemalto2_has_its_own_ef_atr():
    ef_atr = Ias(fresh("cie3", chip="gemalto2")).ok("00B09D0000")
    assert raw("47039441C0") in ef_atr
    assert b"IasEccRoot" not in ef_atr


@pytest.mark.parametrize(
    ("settings", "status"),
    [({}, "6A82"), ({"strict": True}, "6A82"), ({"strict": False}, "9000")],
)
def test_nxp_refuses_the_root_s_aid_unless_told_not_to(settings, status):
    assert fresh("cie3", chip="nxp", **settings).transmit(SELECT_ROOT) == raw(status)
