"""Revocation, OCSP, the master list and CV certificates, as OpenSSL and OpenPACE judge them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from asn1crypto import core
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.x509 import ocsp

import cieemu
from cieemu import terminal
from cieemu.crypto import randomness
from cieemu.pki import certificates, csca
from cieemu.pki.signatures import Algorithm
from cieemu.services.answers import answer
from tests.support import host
from tests.support.host import cli, complaint

PAST = date(2024, 5, 6)


@pytest.fixture
def authority(folder):
    host.need("openssl")
    return cieemu.Authority("ca")


def holder(authority, name):
    """Writes NAME.pem. It certifies the CA's own key, which saves making one."""
    subject = authority.name(name)
    request = certificates.Request(subject, certificates.FIRST_DAY, certificates.LAST_DAY)
    key = authority.ca().key.public_key()
    certificate = authority.certify(request, key, randomness.stream(None, name))
    authority.register.add(certificate)
    Path(f"{name}.pem").write_text(certificates.pem(certificate))
    return certificate


def verdict(name, *crls, root="ca/ca.pem"):
    Path("crls.pem").write_text(certificates.pem(*crls))
    check = ("-crl_check", "-CAfile", root, "-CRLfile", "crls.pem", f"{name}.pem")
    done = host.run("openssl", "verify", *check, status=None)
    return done.stderr.partition("lookup: ")[2].splitlines()[0] if done.returncode else "OK"


def served(authority, path="/crl"):
    return x509.load_der_x509_crl(answer(authority, path, b"").body)


def test_of_two_lists_of_one_day_the_later_counts(authority):
    lists = []
    for name in "ab":
        authority.revoke(holder(authority, name), on=PAST)
        lists.append(authority.crl())
    assert verdict("b", lists[0]) == "OK"
    assert verdict("b", *lists) == verdict("b", *reversed(lists)) == "certificate revoked"


@pytest.mark.slow
def test_processes_that_revoke_at_once_get_lists_that_are_valid_and_dated_apart(authority):
    start = datetime.now(UTC)
    for name in "abcd":
        holder(authority, name)

    def revoke(name):
        cli("authority", "revoke", "ca", f"{name}.pem")
        own = cieemu.Authority("ca")
        lists = [own.crl(), served(own)]
        assert all(start < each.last_update_utc <= datetime.now(UTC) for each in lists)
        return lists

    with ThreadPoolExecutor() as pool:
        lists = {certificates.pem(crl): crl for pair in pool.map(revoke, "abcd") for crl in pair}
    assert len({each.last_update_utc for each in lists.values()}) == len(lists)
    assert {verdict(name, *lists.values()) for name in "abcd"} == {"certificate revoked"}


def test_a_served_list_has_a_short_life_and_is_reused(authority):
    holder(authority, "a")
    crl = served(authority)
    assert crl.next_update_utc - crl.last_update_utc == timedelta(minutes=1)
    assert verdict("a", crl) == "OK"
    assert served(authority) == crl


@pytest.mark.slow
def test_a_document_signed_before_the_revocation_is_seen_as_such(authority):
    certificate, before = holder(authority, "a"), authority.crl()
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    Path("key").write_bytes(authority.ca().key.private_bytes(*form, serialization.NoEncryption()))
    sign = ("-sign", "-nodetach", "-signer", "a.pem", "-inkey", "key", "-out", "signed")
    host.run("openssl", "cms", *sign, input="a contract")
    signed_at = datetime.now(UTC)
    authority.revoke(certificate)
    after = authority.crl()
    Path("trust").write_text(certificates.pem(authority.certificate, before, after))
    verify = ("openssl", "cms", "-verify", "-in", "signed", "-crl_check", "-CAfile", "trust")
    assert "certificate revoked" in host.run(*verify, status=4).stderr
    assert host.run(*verify, "-attime", int(signed_at.timestamp())).stdout == "a contract"
    assert signed_at < after[0].revocation_date_utc


@pytest.mark.slow
def test_suspending_and_restoring_both_certificates_of_a_card(authority):
    card = cieemu.issue("cns-signature", authority=authority)
    card.save("a.card")
    Path("a.pem").write_text(card.export("signature-cert"))
    cli("authority", "suspend", "ca", "a.card")
    held = authority.crl()
    assert verdict("a", held) == "certificate revoked"
    assert [each.extensions[0].value.reason.name for each in held] == ["certificate_hold"] * 2
    report = terminal.read(card, papers=authority.papers())
    assert report.failed == ["revocation", "signature-revocation"]
    cli("authority", "restore", "ca", "a.card")
    assert verdict("a", held, authority.crl()) == "OK"
    assert not authority.revocations()


def test_a_revocation_dates_from_its_suspension_and_is_final(authority):
    certificate = holder(authority, "a")
    authority.revoke(certificate, on=PAST, reason="certificate-hold")
    authority.revoke(certificate, on=date(2025, 1, 1), reason="superseded")
    crl = authority.crl()
    assert crl[0].revocation_date_utc.date() == PAST
    assert crl[0].extensions[0].value.reason.name == "superseded"
    with pytest.raises(cieemu.AuthorityError, match="is not suspended"):
        authority.restore(certificate)
    with pytest.raises(cieemu.AuthorityError, match="cannot be suspended"):
        authority.revoke(certificate, reason="certificate-hold")
    authority.revoke(certificate, reason="key-compromise")
    assert authority.crl() == crl


@pytest.mark.slow
def test_a_time_and_a_reason_and_mistakes_in_them(authority):
    holder(authority, "a")
    revoke = ("authority", "revoke", "ca", "a.pem")
    assert "--at: expected a time" in complaint(*revoke, "--at", "noon")
    assert "to now" in complaint(*revoke, "--at", "2098-01-01")
    assert "did you mean 'key-compromise'" in complaint(*revoke, "--reason", "keyCompromise")
    assert "is not suspended" in complaint("authority", "restore", "ca", "a.pem")
    assert not authority.revocations()
    cli(*revoke, "--at", "2024-05-06T12:30:15+02:00", "--reason", "key-compromise")
    text = host.run("openssl", "crl", "-in", "ca/crl.pem", "-noout", "-text").stdout
    assert "Revocation Date: May  6 10:30:15 2024 GMT" in text
    assert "Key Compromise" in text


def test_ocsp_answers_for_several_certificates(authority):
    holder(authority, "a")
    authority.revoke(holder(authority, "b"), on=PAST, reason="certificate-hold")
    asked = ("-cert", "a.pem", "-sha256", "-cert", "b.pem", "-serial", "9" * 400)
    trust = ("-issuer", "ca/ca.pem", "-CAfile", "ca/ca.pem", "-no_proxy", "127.0.0.1")
    with cieemu.AuthorityServer(authority, port=0) as server:
        done = host.run("openssl", "ocsp", *trust, *asked, "-url", f"{server.url}/ocsp")
    assert done.stderr == "Response verify OK\n"
    lines = done.stdout.splitlines()
    statuses = [line.split(": ")[1] for line in lines if not line.startswith("\t")]
    assert statuses == ["good", "revoked", "unknown"]
    assert "\tReason: certificateHold" in lines
    assert "\tRevocation Time: May  6 00:00:00 2024 GMT" in lines


@pytest.mark.slow
def test_a_damaged_ocsp_request_gets_a_response(authority):
    host.run("openssl", "ocsp", "-issuer", "ca/ca.pem", "-serial", "1", "-reqout", "request")
    request, statuses = Path("request").read_bytes(), set()
    for place, byte in enumerate(request):
        for damaged in (0, byte ^ 1, byte ^ 0x80):
            body = request[:place] + bytes([damaged]) + request[place + 1 :]
            reply = answer(authority, "/ocsp", body)
            statuses.add(ocsp.load_der_ocsp_response(reply.body).response_status.name)
    assert statuses == {"SUCCESSFUL", "UNAUTHORIZED", "MALFORMED_REQUEST"}


@pytest.mark.parametrize("algorithm", Algorithm)
def test_a_revoked_signer_is_on_the_list_that_its_certificate_names(authority, algorithm):
    root = csca.root(authority, algorithm).certificate
    term = csca.Term.signing_on(PAST)
    signer = csca.document_signer(authority, algorithm, bits=2048, term=term).certificate
    Path("csca.pem").write_text(certificates.pem(root))
    Path("signer.pem").write_text(certificates.pem(signer))
    assert verdict("signer", authority.crl(root), root="csca.pem") == "OK"
    authority.revoke(signer, on=PAST)
    (point,) = signer.extensions.get_extension_for_class(x509.CRLDistributionPoints).value
    crl = served(authority, point.full_name[0].value.removeprefix(authority.url))
    assert verdict("signer", crl, root="csca.pem") == "certificate revoked"
    assert not authority.revocations()


@pytest.mark.slow
def test_the_master_list_verifies_and_holds_every_csca(authority):
    roots = {certificates.der(csca.root(authority, each).certificate) for each in Algorithm}
    cli("authority", "master-list", "ca", "-o", "list.ml")
    cli("authority", "cert", "ca", "--csca", "-o", "cscas.pem")
    verify = ("-verify", "-inform", "DER", "-in", "list.ml", "-purpose", "any")
    content = host.run("openssl", "cms", *verify, "-CAfile", "cscas.pem", text=False).stdout
    parsed = core.Sequence.load(content)
    assert parsed[0].native == 0
    assert parsed[1].contents == b"".join(sorted(roots))
    assert cli("authority", "crl", "ca", "--csca").stdout.count("BEGIN X509 CRL") == len(roots)
    Path("one.der").write_bytes(max(roots))
    cli("authority", "crl", "ca", "--issuer", "one.der", "--der", "-o", "one.crl")
    crl = x509.load_der_x509_crl(Path("one.crl").read_bytes())
    assert crl.is_signature_valid(x509.load_der_x509_certificate(max(roots)).public_key())
    assert "DER holds one" in complaint("authority", "cert", "ca", "--csca", "--der")
    cli("authority", "cert", "ca", "--der", "-o", "ca.der")
    assert Path("ca.der").read_bytes() == certificates.der(authority.certificate)


@pytest.mark.slow
def test_an_inspection_system_gets_its_chain_and_keys(authority):
    host.need("cvc-print")
    options = ("--links", 1, "--rights", "both", "--expires", "2098-01-01")
    paths = cli("authority", "terminal", "ca", "-o", "is", *options).stdout.split()
    assert len(paths) == 4
    for path in paths:
        printed = host.run("cvc-print", "--cvc", path, "--cvc-dir", "is").stdout
        assert "certificate verified" in printed
    own = authority.cvca().chain(links=1, rights=3, expires=date(2098, 1, 1))[-1]
    assert Path(paths[-1]).read_bytes() == own.certificate
    key = Path(f"{paths[-1]}.pkcs8")
    assert key.read_bytes() == own.pkcs8
    assert host.is_private(key)


@pytest.mark.slow
def test_read_sees_a_signer_that_was_revoked_after_the_card_was_issued(authority):
    card = cieemu.issue("cie3", authority=authority)
    card.save("a.card")
    term = csca.Term.signing_on(datetime.now(UTC).date())
    signer = csca.document_signer(authority, Algorithm.SHA512_PSS, bits=2048, term=term)
    Path("signer.pem").write_text(certificates.pem(signer.certificate))
    cli("authority", "revoke", "ca", "signer.pem")
    assert "revoked on" in cli("read", "a.card", "--authority", "ca", status=1).stdout
