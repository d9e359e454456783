"""The two certificates of a CNS, and the signature key with its own codes."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, load_der_public_key
from cryptography.x509 import ocsp
from cryptography.x509.oid import NameOID

import cieemu
from cieemu import terminal
from cieemu.errors import ProfileError
from cieemu.services.ocsp import respond
from cieemu.terminal.cie2 import Cie2
from tests.support import host
from tests.support.probe import AUTHORITY, Probe, fresh

SMALL = {"chip": "oberthur-cns10"}
PIN, PUK, SIGNATURE_PIN, SIGNATURE_PUK = b"12345678", b"87654321", b"11223344", b"44332211"
CLIENT_AUTH, EMAIL_PROTECTION = "1.3.6.1.5.5.7.3.2", "1.3.6.1.5.5.7.3.4"
USAGES = ("digital_signature", "content_commitment", "key_encipherment", "data_encipherment")


def signing_card(**settings):
    return fresh("cns-signature", **SMALL, **settings)


def certificate(card, paper="cert"):
    return x509.load_pem_x509_certificate(card.export(paper).encode())


def extension(certificate, kind):
    return next((each for each in certificate.extensions if isinstance(each.value, kind)), None)


def key_usages(certificate):
    found = extension(certificate, x509.KeyUsage)
    assert found.critical
    return [usage for usage in USAGES if getattr(found.value, usage)]


def purposes(certificate):
    found = extension(certificate, x509.ExtendedKeyUsage)
    return found and [oid.dotted_string for oid in found.value]


def attribute(certificate, oid):
    return certificate.subject.get_attributes_for_oid(oid)[0].value


def sign(probe, *, key):
    probe.ok("00A40800", "14008110", le="00")
    probe.ok("0022F303")
    probe.ok("0022F1B8", "8301", key)
    return probe.sw("002A8086", "00", bytes(127), "02", le="00")


@pytest.mark.parametrize("profile", ["cns", "cns-2048", "ts-cns"])
def test_the_policies_are_those_of_agid_s_profile(profile):
    policies = extension(certificate(fresh(profile)), x509.CertificatePolicies)
    national, own = policies.value
    assert not policies.critical
    assert national.policy_identifier.dotted_string == "1.3.76.16.2.1"
    assert national.policy_qualifiers[0].explicit_text == (
        "Identifies X.509 authentication certificates issued for the italian National Service "
        "Card (CNS) project in according to the italian regulation"
    )
    assert own.policy_identifier.dotted_string.startswith("2.999.")
    assert own.policy_qualifiers == [f"{AUTHORITY.url}/cps"]


@pytest.mark.parametrize("profile", ["cns", "cns-2048", "cie2"])
def test_the_released_profiles_keep_their_usages(profile):
    issued = certificate(fresh(profile))
    assert (key_usages(issued), purposes(issued)) == (["digital_signature"], [CLIENT_AUTH])


@pytest.mark.parametrize("profile", ["ts-cns", "cns-signature"])
def test_the_health_card_has_the_usual_real_usages(profile):
    issued = certificate(fresh(profile, **SMALL))
    assert key_usages(issued) == ["digital_signature", "key_encipherment"]
    assert purposes(issued) == [CLIENT_AUTH, EMAIL_PROTECTION]


def test_usages_are_settings():
    usages = {
        "key_usage": "dataEncipherment, digitalSignature",
        "extended_key_usage": (),
        "signature.key_usage": "",
        "signature.extended_key_usage": ("emailProtection", "2.999.7"),
    }
    card = signing_card(**usages)
    first, second = certificate(card), certificate(card, "signature-cert")
    assert key_usages(first) == ["digital_signature", "data_encipherment"]
    assert purposes(first) is None
    assert extension(second, x509.KeyUsage) is None
    assert purposes(second) == [EMAIL_PROTECTION, "2.999.7"]


@pytest.mark.parametrize(
    ("profile", "settings", "message"),
    [
        ("cns", {"key_usage": "signing"}, "key_usage: there is no key usage 'signing'"),
        ("cns", {"extended_key_usage": (7,)}, "extended_key_usage: expected text"),
        ("cns", {"extended_key_usage": "1.x"}, "there is no extended key usage '1.x'"),
        ("cns", {"signature.pin": "55555"}, "signature: this profile has no signature key"),
        ("cns-signature", {"signature.pin": "123"}, "signature.pin: expected from 5 to 8 digits"),
        ("cns-signature", {"signature.puk": "abcdefgh"}, "signature.puk: expected digits only"),
    ],
)
def test_a_bad_setting_is_named(profile, settings, message):
    with pytest.raises(ProfileError, match=message):
        fresh(profile, **SMALL, **settings)


def test_a_bare_signature_code_keeps_its_zeros(folder):
    (folder / "mine.toml").write_text('extends = "cns-signature"\nsignature.pin = 0012345\n')
    info = cieemu.issue("mine.toml", authority=AUTHORITY, **SMALL).info
    assert (info.pin, info.signature_pin, info.signature_puk) == ("12345678", "0012345", "44332211")


def test_the_signature_certificate_is_that_of_the_guidelines():
    card = signing_card()
    issued = certificate(card, "signature-cert")
    name = f"ESEMPIO/ANNA/SMPNNA90A41H501C/{card.info.serial}"
    assert attribute(issued, NameOID.COMMON_NAME) == name
    assert attribute(issued, x509.ObjectIdentifier("2.5.4.13")) == "C=ESEMPIO/N=ANNA/D=01-01-1990"
    assert (key_usages(issued), purposes(issued)) == (["content_commitment"], None)
    assert issued.public_key() != certificate(card).public_key()


def test_long_names_are_cut_only_in_the_common_name():
    card = signing_card(**{"holder.surname": "B" * 60, "holder.given_name": "C" * 60})
    issued = certificate(card, "signature-cert")
    assert attribute(issued, NameOID.COMMON_NAME).split("/")[:2] == ["B" * 14, "C" * 15]
    assert attribute(issued, NameOID.SURNAME) == "B" * 60


def test_the_classic_layout_holds_the_certificate_and_its_key():
    card = fresh("cns-signature")
    issued, client = certificate(card, "signature-cert"), Cie2(card)
    assert client.read_file("1400/9010") == issued.public_bytes(Encoding.DER).ljust(2048, b"\0")
    assert load_der_public_key(client.read_file("1400/8110/8010")[:270]) == issued.public_key()


@pytest.mark.parametrize(
    ("reference", "code", "key", "status"),
    [
        ("1A", SIGNATURE_PIN, "10", "9000"),
        ("9A", SIGNATURE_PIN, "10", "9000"),
        ("10", PIN, "10", "6982"),
        ("1B", SIGNATURE_PUK, "10", "6982"),
        ("1A", SIGNATURE_PIN, "01", "6982"),
    ],
)
def test_each_pin_opens_only_its_own_key(reference, code, key, status):
    probe = Probe(signing_card())
    probe.ok(f"002000{reference}", code)
    assert sign(probe, key=key) == status


def test_a_blocked_card_has_both_pins_blocked_and_each_needs_its_own_puk():
    probe = Probe(signing_card(condition="blocked"))
    assert probe.sw("0020001A", SIGNATURE_PIN) == "6983"
    assert probe.sw("002C001A", PUK, b"55555555") == "6300"
    probe.ok("002C001A", SIGNATURE_PUK, b"55555555")
    probe.ok("0020001A", b"55555555")
    assert probe.sw("00200010", PIN) == "6983"


@pytest.mark.parametrize(
    ("condition", "failed"),
    [
        ("valid", []),
        ("expired", ["dates", "signature-dates"]),
        ("revoked", ["revocation", "signature-revocation"]),
        ("blocked", ["pin", "signature-pin"]),
    ],
)
def test_read_finds_each_condition_on_both_keys(condition, failed):
    report = terminal.read(signing_card(condition=condition))
    assert report.failed == failed
    assert report.passed("signature-key") == (condition != "blocked")


def test_read_notices_a_key_that_is_not_the_certificate_s():
    card = signing_card(**{"objects.signature-key.source": False})
    assert terminal.read(card).failed == ["signature-key"]


def test_a_certificate_of_one_s_own_leaves_the_signature_with_the_test_authority(folder):
    host.need("openssl")
    request = ("req", "-x509", "-newkey", "rsa:1024", "-nodes", "-subj", "/CN=TEST")
    host.run("openssl", *request, "-keyout", "own.key", "-out", "own.pem")
    own = {"key": "own.key", "certificate": "own.pem"}
    report = terminal.read(cieemu.issue("cns-signature", authority=AUTHORITY, **SMALL, **own))
    assert report.failed == []
    assert report.passed("signature-revocation")


@pytest.mark.parametrize(("condition", "status"), [("valid", "GOOD"), ("revoked", "REVOKED")])
def test_ocsp_knows_the_signature_certificate(condition, status):
    issued = certificate(signing_card(condition=condition), "signature-cert")
    asking = ocsp.OCSPRequestBuilder().add_certificate(issued, AUTHORITY.certificate, hashes.SHA1())
    answer = respond(AUTHORITY, asking.build().public_bytes(Encoding.DER))
    assert ocsp.load_der_ocsp_response(answer).certificate_status.name == status


@pytest.mark.slow
def test_revoking_one_certificate_and_then_the_whole_card(folder):
    authority = cieemu.Authority("ca")
    card = cieemu.issue("cns-signature", authority=authority, **SMALL)
    card.save("a.card")
    (folder / "signer.pem").write_text(host.cli("export", "a.card", "signature-cert").stdout)
    host.cli("authority", "revoke", "ca", "signer.pem")
    assert terminal.read(card, papers=authority.papers()).failed == ["signature-revocation"]
    other = cieemu.issue("cns-signature", authority=authority, **SMALL)
    other.save("b.card")
    host.cli("authority", "revoke", "ca", "b.card")
    failed = terminal.read(other, papers=authority.papers()).failed
    assert failed == ["revocation", "signature-revocation"]


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["st-2021", "st-2022-nfc", "idemia-2021", "actalis-2025"])
def test_read_finds_both_keys_on_each_layout(chip):
    report = terminal.read(fresh("cns-signature", chip=chip))
    assert report.failed == []
    assert report.passed("signature-key")
