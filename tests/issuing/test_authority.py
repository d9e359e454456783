import pytest
from cryptography import x509

import cieemu
from tests.support.host import is_private


def revoked(pem):
    return {entry.serial_number for entry in x509.load_pem_x509_crl(pem.encode())}


def serial(card):
    return x509.load_pem_x509_certificate(card.export("cert").encode()).serial_number


def test_cards_share_an_authority_in_a_folder(folder):
    good = cieemu.issue("cns", authority="ca")
    bad = cieemu.issue("cie2", authority=cieemu.Authority("ca"), condition="revoked")
    assert good.export("ca") == bad.export("ca") == (folder / "ca/ca.pem").read_text()
    assert revoked(good.export("crl")) == set()
    assert (
        revoked(bad.export("crl")) == revoked((folder / "ca/crl.pem").read_text()) == {serial(bad)}
    )
    assert is_private(folder / "ca/authority.json")


def test_otherwise_each_card_has_its_own():
    assert cieemu.issue("cns").export("ca") != cieemu.issue("cns").export("ca")


def test_its_url_goes_into_certificates():
    card = cieemu.issue("cns", authority=cieemu.Authority(url="http://ca.test:8080/"))
    certificate = x509.load_pem_x509_certificate(card.export("cert").encode())
    (ocsp,) = certificate.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value
    assert ocsp.access_location.value == "http://ca.test:8080/ocsp"


def test_a_damaged_authority_is_left_alone(folder):
    cieemu.Authority("ca")
    (record := folder / "ca/authority.json").write_text("{")
    with pytest.raises(
        cieemu.AuthorityError, match=r"authority\.json: not a cieemu test authority"
    ):
        cieemu.issue("cns", authority="ca")
    assert record.read_text() == "{"
