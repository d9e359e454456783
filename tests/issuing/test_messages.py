"""What a profile's author is told about rules, sizes and key files."""

from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs7, pkcs12

import cieemu
from tests.support.probe import fresh

pytestmark = pytest.mark.usefixtures("folder")


def issue(parent, text="", **settings):
    Path("my.toml").write_text(f'extends = "{parent}"\n{text}')
    return cieemu.issue("my.toml", **settings)


def refusal(parent, text="", **settings):
    with pytest.raises(cieemu.ProfileError) as caught:
        issue(parent, text, **settings)
    return str(caught.value)


@pytest.mark.parametrize(
    ("parent", "key", "outcome"),
    [
        ("cns", "files.EF_D301.read", "anyone may read it"),
        ("cns", "objects.holder-key.use", "anyone may use it"),
        ("cns", "objects.root-sig.sm", "secure messaging"),
        ("cns", "objects.root-sig.sm.change.enc", "secure messaging"),
        ("pcsc8", "files.checked.sm", "secure messaging"),
        ("muscle", "create.pins", "it becomes pin0"),
    ],
)
def test_false_on_a_rule_warns_of_what_it_allows(parent, key, outcome, caplog):
    issue(parent, f"{key} = false")
    (message,) = caplog.messages
    assert message.startswith(f"my.toml: {key}: false removes")
    assert outcome in message
    assert '"never"' in message


def test_false_that_forbids_or_is_overridden_gives_no_warning(caplog):
    text = "files.EF_D301 = { read = false, update = false }"
    issue("cns", text, **{"files.EF_D301.read": "pin"})
    assert caplog.messages == []


@pytest.mark.parametrize("parent", ["cie2-blank", "pcsc8"])
def test_false_with_no_rule_to_remove_suggests_never(parent):
    assert refusal(parent, "files.x = { path = '2001', read = false }") == (
        "my.toml: files.x.read: false only removes an inherited rule; "
        'to forbid the operation, write "never"'
    )


@pytest.mark.parametrize(("size", "warnings"), [(32768, 0), (32769, 1)])
def test_a_file_beyond_the_last_offset_warns(size, warnings, caplog):
    issue("cie2-blank", f"files.x = {{ path = '2001', size = {size} }}")
    assert ["beyond offset 32767" in each for each in caplog.messages] == [True] * warnings


def test_content_beyond_the_last_offset_is_refused():
    Path("big").write_bytes(bytes(33000))
    message = refusal("cie2-blank", "files.x = { path = '2001', file = 'big' }")
    assert message.startswith("my.toml: files.x: its content has 33000 bytes, but no command")


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("files.x = { path = '2001', size = 60000 }", "files.x.size: with this file of 60000"),
        ("traits.memory = 4000", "traits.memory: the card's 4000 bytes"),
        ("objects.d3-write-key = false", "files.EF_D301.update: there is no"),
    ],
)
def test_the_user_s_file_is_blamed_and_not_the_built_in_one(text, start):
    assert refusal("cns", text).startswith(f"my.toml: {start}")


def test_an_image_is_no_profile():
    fresh("cns").save("a.card")
    with pytest.raises(cieemu.ProfileError, match=r"card image.*cieemu export a\.card profile"):
        cieemu.issue("a.card")


@pytest.fixture(scope="module")
def key_files():
    key, locked = rsa.generate_private_key(65537, 1024), serialization.BestAvailableEncryption(b"x")
    certificate = fresh("cns").export("cert").encode()
    parsed = x509.load_pem_x509_certificates(certificate)
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, locked)
    spki = serialization.PublicFormat.SubjectPublicKeyInfo
    return {
        "locked.pem": pem,
        "locked.der": key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, locked),
        "locked.p12": pkcs12.serialize_key_and_certificates(None, key, None, None, locked),
        "with-certificate.pem": pem + certificate,
        "public.pem": key.public_key().public_bytes(Encoding.PEM, spki),
        "der.p7b": pkcs7.serialize_certificates(parsed, Encoding.DER),
        "pem.p7b": pkcs7.serialize_certificates(parsed, Encoding.PEM),
    }


@pytest.mark.parametrize("name", ["locked.pem", "locked.der", "locked.p12", "with-certificate.pem"])
@pytest.mark.parametrize(
    ("password", "cause"), [(None, "set key_password"), ("y", "the wrong password")]
)
def test_a_missing_password_is_told_from_a_wrong_one(key_files, name, password, cause):
    assert cause in refusal("cns", key=key_files[name], key_password=password)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("public.pem", "this is a public key"),
        ("der.p7b", "openssl pkcs7 -inform der"),
        ("pem.p7b", "openssl pkcs7 -inform pem"),
    ],
)
def test_a_file_without_a_private_key_is_named_for_what_it_is(key_files, name, cause):
    assert cause in refusal("cns", key=key_files[name])
