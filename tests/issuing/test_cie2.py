import base64
import hashlib
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import load_pem_private_key

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.cie2 import Blank, mac3
from tests.support.probe import fresh, raw

PROFILES = ["cie2", "cns", "cns-2048"]


def content(card, path):
    probe = Blank(card)
    probe.select(path)
    return probe.ok("00B00000000000")


def certificate(card):
    return x509.load_pem_x509_certificate(card.export("cert").encode())


def test_personal_data_is_laid_out_as_the_guidelines_say():
    holder = {
        "surname": "D'Angelo",
        "given_name": "Niccolò",
        "sex": "m",
        "birth_date": "29/02/1980",
        "birth_place": "Forlì",
    }
    card = cieemu.issue("cns", holder=holder, issued="2024-03-01")
    body = (
        "046000" "0801032024" "0801032030" "08D'ANGELO" "07NICCOLO" "0829021980" "01M" "00"
        "10DNGNCL80B29D704" + card.info.holder.fiscal_code[-1] + "00" "04D704" "00" "00" "04H501"
        "0FVIA DI PROVA, 1" "00"
    )  # fmt: skip
    assert content(card, "11001102") == f"{len(body) + 6:06X}{body}".encode().ljust(400, b"\0")


def test_the_default_fiscal_code():
    assert fresh("cns").info.holder.fiscal_code == "SMPNNA90A41H501C"


def test_the_card_number_is_of_kind_6_with_a_luhn_digit():
    digits = [int(digit) for digit in content(fresh("cns"), "10001003").decode()]
    assert (len(digits), digits[0], digits[14]) == (16, 6, 0)
    assert (sum(digits[1::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[::2])) % 10 == 0


@pytest.mark.parametrize("profile", PROFILES)
def test_the_certificate_follows_the_cns_profile(profile):
    card = fresh(profile)
    cert, data = certificate(card), content(card, "11001102").rstrip(b"\0")
    digest = base64.b64encode(hashlib.sha1(data).digest()).decode()
    (name,) = cert.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    assert name.value == f"SMPNNA90A41H501C/{card.info.serial}.{digest}"
    extensions = {type(each.value): each for each in cert.extensions}
    usage = extensions[x509.KeyUsage]
    assert (usage.critical, usage.value.digital_signature, usage.value.content_commitment) == (
        True,
        True,
        False,
    )
    assert (
        extensions[x509.CertificatePolicies].value[0].policy_identifier.dotted_string
        == "1.3.76.16.2.1"
    )
    assert (
        extensions[x509.CRLDistributionPoints].value[0].full_name[0].value
        == "http://127.0.0.1:35980/crl"
    )
    assert x509.BasicConstraints not in extensions
    assert "TEST" in cert.issuer.rfc4514_string()
    assert cert.public_key().key_size == (2048 if profile == "cns-2048" else 1024)


def test_the_public_key_file_has_the_two_records():
    probe = Blank(fresh("cns"))
    probe.select("3F01")
    modulus = certificate(probe.card).public_key().public_numbers().n.to_bytes(128)
    assert probe.ok("00B2010400") == raw("10828100", modulus)
    assert probe.ok("00B2020400") == raw("11050400010001")


@pytest.mark.parametrize(
    ("condition", "verdict", "failed"),
    [
        ("valid", "OK", []),
        ("expired", "has expired", ["dates"]),
        ("revoked", "revoked", ["revocation"]),
        ("blocked", "OK", ["pin"]),
    ],
)
@pytest.mark.parametrize("profile", PROFILES)
def test_openssl_and_our_terminal_agree_on_a_condition(profile, condition, verdict, failed, folder):
    host.need("openssl")
    card = fresh(profile, condition=condition)
    for paper in ("cert", "ca", "crl"):
        (folder / paper).write_text(card.export(paper))
    options = (
        "-x509_strict",
        "-purpose",
        "sslclient",
        "-crl_check",
        "-CAfile",
        "ca",
        "-CRLfile",
        "crl",
    )
    done = host.run("openssl", "verify", *options, "cert", status=None)
    assert verdict in done.stdout + done.stderr
    assert terminal.read(card).failed == failed


def test_a_blocked_card_s_puk_works():
    probe = Blank(fresh("cns", condition="blocked"))
    probe.ok("002C0110", b"87654321")
    assert probe.verify(0x10, "12345678") == "9000"


@pytest.mark.parametrize("profile", PROFILES)
def test_the_script_turns_a_blank_card_into_the_same_card(profile):
    card, blank = fresh(profile), fresh("cie2-blank")
    commands = [line for line in card.export("script").splitlines() if not line.startswith("#")]
    assert {blank.transmit(raw(command)) for command in commands} == {raw("9000")}
    assert [(file.path, file.access) for file in blank.info.files] == [
        (file.path, file.access) for file in card.info.files
    ]
    assert terminal.read(card, through=blank).ok


def test_an_issued_card_is_locked():
    probe = Blank(fresh("cns"))
    probe.verify(0x10, "12345678")
    assert probe.sw("00DA016F", "8609", bytes(9)) == probe.sw("90242001", bytes(128)) == "6982"
    probe.select("11001101")
    assert probe.sw("00D60000", "00") == "6982"


def test_netlink_s_logical_conditions():
    probe = Blank(fresh("cns"))
    probe.ok("00A4040C", "A000000073")
    probe.ok("00A4090C", "D400D401")
    assert probe.sw("00B0000001") == "6982"
    probe.verify(0x10, "12345678")
    assert (probe.sw("00B0000001"), probe.sw("00D60000", "01")) == ("9000", "6982")
    probe.ok("00820084", mac3(raw("D40402030405060708090A0B0C0D0E0F"), probe.challenge()))
    probe.ok("00D60000", "01")


def test_an_issuer_recovers_the_service_keys_and_writes_with_them(folder):
    host.run("openssl", "genrsa", "-out", "issuer.pem", "1024")
    probe = Blank(cieemu.issue("cns", objects={"services-issuer": {"key": "issuer.pem"}}))
    issuer = load_pem_private_key((folder / "issuer.pem").read_bytes(), None)
    keys = issuer.decrypt(content(probe.card, "12004142"), padding.PKCS1v15())
    probe.select("12001202")
    assert probe.secured("0CD60000", "4700", enc=keys[:24], sig=keys[24:])[1] == "9000"
    assert content(probe.card, "12001202") == raw("4700")


@pytest.mark.parametrize(
    "settings",
    [
        {"key": "key.pem", "certificate": "cert.pem"},
        {"key": "key.der", "certificate": "cert.der"},
        {"key": "both.p12", "key_password": "secret"},
    ],
)
def test_the_user_s_own_key_and_certificate(settings, folder):
    for command in (
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=mine -keyout key.pem -out cert.pem",
        "pkey -in key.pem -outform der -out key.der",
        "x509 -in cert.pem -outform der -out cert.der",
        "pkcs12 -export -inkey key.pem -in cert.pem -passout pass:secret -out both.p12",
    ):
        host.run("openssl", *command.split())
    card = cieemu.issue("cns-2048", **settings)
    assert content(card, "11001101").startswith((folder / "cert.der").read_bytes())
    report = terminal.read(card)
    assert (report.ok, report.passed("signature")) == (True, True)
    with pytest.raises(cieemu.ProfileError, match="2048 bits, and chip oberthur-cns10 takes 1024"):
        cieemu.issue("cns", **settings)


def test_a_card_is_issued_today_for_its_term():
    before = datetime.now(UTC).date()
    info = cieemu.issue("cie2").info
    assert before <= info.issued <= datetime.now(UTC).date()
    assert info.expires.year == info.issued.year + 10
