import hashlib

import pytest
from asn1crypto import cms, core
from cryptography import x509

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.ias import Ias
from tests.support.probe import fresh, raw
from tests.support.sm import objects


def test_the_certificate_follows_section_6_12(folder):
    card = cieemu.issue("cie3", holder={"surname": "D'Angelo", "given_name": "Niccolò"})
    info, certificate = card.info, x509.load_pem_x509_certificate(card.export("cert").encode())
    assert [(each.oid.dotted_string, each.value) for each in certificate.subject] == [
        ("2.5.4.5", f"IDCIT-{info.serial}"),
        ("2.5.4.4", "D'ANGELO"),
        ("2.5.4.42", "NICCOLÒ"),
        ("2.5.4.3", f"{info.holder.fiscal_code}/{info.service_number}"),
        ("2.5.4.6", "IT"),
    ]
    extensions = {each.oid.dotted_string: each for each in certificate.extensions}
    assert [oid for oid, each in extensions.items() if each.critical] == ["2.5.29.15"]
    assert set(extensions) == {f"2.5.29.{n}" for n in (14, 15, 31, 32, 35, 37)} | {
        "1.3.6.1.5.5.7.1.1"
    }
    (policy,) = extensions["2.5.29.32"].value
    assert policy.policy_identifier.dotted_string == "1.3.76.47.4"
    assert "TEST card" in policy.policy_qualifiers[1].explicit_text
    for paper in ("cert", "ca"):
        (folder / paper).write_text(card.export(paper))
    host.run("openssl", "verify", "-x509_strict", "-purpose", "sslclient", "-CAfile", "ca", "cert")


def verify_the_sha1_signature(sod, folder):
    """`openssl cms` takes the signature's hash from the digests, so `openssl dgst` checks it."""
    signer = cms.ContentInfo.load(sod)["content"]["signer_infos"][0]
    assert signer["digest_algorithm"].dump() == raw("300B 0609 608648016503040201")
    assert signer["signature_algorithm"].dump() == raw("300D 0609 2A864886F70D010105 0500")
    (folder / "attributes").write_bytes(signer["signed_attrs"].untag().dump())
    (folder / "signature").write_bytes(signer["signature"].native)
    host.run("openssl", "x509", "-in", "signer", "-pubkey", "-noout", "-out", "key")
    host.run("openssl", "dgst", "-sha1", "-verify", "key", "-signature", "signature", "attributes")


@pytest.mark.parametrize(
    ("generation", "digest", "order"),
    [("early", "sha256", "A5 A4 A1 A3 A2 1B"), ("current", "sha512", "A5 1B A4 A3 A2 A1")],
)
def test_openssl_verifies_the_sod_and_its_hashes_hold(generation, digest, order, folder):
    card = Ias(fresh("cie3", generation=generation)).login()
    (folder / "sod").write_bytes(sod := objects(card.read("1006"))[0x77])
    (folder / "csca").write_text(card.card.export("csca"))
    if generation == "early":
        content = host.verified_sod_content("-no_attr_verify", "-signer", "signer")
        verify_the_sha1_signature(sod, folder)
    else:
        content = host.verified_sod_content()
    files = {"A5": "1005", "1B": "D004", "A4": "1004", "A3": "1003", "A2": "1002", "A1": "1001"}
    size = hashlib.new(digest).digest_size
    hashes = [
        raw(0x30, size + 5, "0201", n, 4, size, hashlib.new(digest, card.read(files[n])).digest())
        for n in order.split()
    ]
    assert core.load(content)[2].contents == b"".join(hashes)
    assert content.endswith(raw("300E1304", b"0108", "1306", b"040000")) == (
        generation == "current"
    )


@pytest.mark.parametrize(
    ("condition", "failed"),
    [
        ("valid", []),
        ("expired", ["dates", "document-dates"]),
        ("revoked", ["revocation"]),
        ("blocked", ["pin"]),
        ("tampered", ["passive-authentication", "mrtd-passive-authentication"]),
        ("cloned", ["anti-clone", "device-authentication", "signature", "chip-authentication"]),
        ("expired-signer", ["signer-dates", "mrtd-signer-dates"]),
        ("revoked-signer", ["signer-revocation", "mrtd-signer-revocation"]),
    ],
)
@pytest.mark.parametrize("generation", ["current", pytest.param("early", marks=pytest.mark.slow)])
def test_each_condition_fails_its_checks_and_no_others(condition, failed, generation):
    card = fresh("cie3", condition=condition, generation=generation)
    assert terminal.read(card).failed == failed


def test_a_code_has_eight_digits():
    with pytest.raises(cieemu.ProfileError, match="pin: expected 8 digits, not 5"):
        cieemu.issue("cie3", pin="55555")
