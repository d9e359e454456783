"""Certificates and CRLs as DER, and the public halves of keys."""

import subprocess

import pytest
from asn1crypto.keys import PublicKeyInfo
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    load_der_public_key,
    load_pem_public_key,
)

import cieemu
from tests.support import host
from tests.support.probe import Probe, fresh


def public_key(card, key):
    return load_pem_public_key(card.export("public-key", key=key).encode())


@pytest.mark.parametrize(
    ("paper", "load"),
    [
        ("cert", x509.load_pem_x509_certificate),
        ("ca", x509.load_pem_x509_certificate),
        ("csca", x509.load_pem_x509_certificate),
        ("crl", x509.load_pem_x509_crl),
    ],
)
def test_der_is_the_same_document(paper, load):
    card = fresh("cie3")
    expected = load(card.export(paper).encode()).public_bytes(Encoding.DER)
    assert card.export(paper, der=True) == expected


def test_the_command_prints_der_as_it_is(folder):
    card = fresh("cns")
    card.save("a.card")
    command = [*host.CIEEMU, "export", "a.card", "public-key", "--key", "holder-key", "--der"]
    assert load_der_public_key(subprocess.check_output(command)) == public_key(card, "holder-key")


@pytest.mark.parametrize(
    ("profile", "key"),
    [
        ("cns", "holder-key"),
        ("cns", "3F00:2001"),
        ("cns", "3F00:2101"),
        ("cie3", "CERT_CIE_KPRIV"),
        ("pcsc8", "icc"),
    ],
)
def test_the_holder_s_key_is_that_of_the_certificate(profile, key):
    card = fresh(profile)
    certificate = x509.load_pem_x509_certificate(card.export("cert").encode())
    assert public_key(card, key) == certificate.public_key()


@pytest.mark.parametrize(
    ("key", "file"),
    [("INT_KPRIV", "EF.Int.Kpub"), ("SERVIZI_INT_KPRIV", "EF.Servizi_Int.Kpub")],
)
@pytest.mark.parametrize("condition", ["valid", "cloned"])
def test_only_a_clone_s_keys_differ_from_its_files(key, file, condition):
    card = fresh("cie3", condition=condition)
    published = load_der_public_key(card.export("files")[f"DF_CIE/{file}.bin"])
    assert (public_key(card, key) == published) == (condition == "valid")


def test_the_key_of_chip_authentication_is_that_of_dg14():
    card = fresh("cie3")
    key = card.export("public-key", key="3F00/DF02:CA", der=True)
    assert key in card.export("files")["DF_ICAO/DG14.bin"]


@pytest.mark.parametrize("algorithm", ["rsa", "ecdsa"])
def test_a_trust_point_s_key_is_that_of_the_cvca(algorithm):
    card = fresh("cie3", **{"ta.algorithm": algorithm})
    point = next(each for each in card.info.objects if each.kind.startswith("trust point"))
    key = PublicKeyInfo.load(card.export("public-key", key=point.address, der=True))
    value = key["public_key"].native
    if algorithm == "rsa":
        value = value["modulus"].to_bytes(key.byte_size)
    assert value in card.export("cvca", der=True)


def test_a_key_generated_on_the_card_has_its_own_exponent():
    card = cieemu.issue(
        "cie2-blank",
        files={
            "public": {"path": "1001", "structure": "linear-tlv", "size": 300, "append": "always"}
        },
        objects={"key": {"id": 1, "kind": "rsa-sign", "bits": 1024, "generate": "always"}},
    )
    Probe(card).ok("00460000", "2001 1001 0000 0040")
    numbers, records = public_key(card, "key").public_numbers(), card.export("files")["public.bin"]
    assert numbers.n.to_bytes(128) in records
    assert records.endswith(numbers.e.to_bytes(8))


@pytest.mark.parametrize("kind", ["rsa-private", "rsa-private-crt", "dsa-private"])
def test_both_halves_of_a_muscle_pair_give_one_key(kind):
    card = cieemu.issue("muscle", keys={"0": {"type": kind, "bits": 1024, "public": 1}})
    private, public = (card.export("public-key", key=key, der=True) for key in ("key0", "key1"))
    assert private == public
    assert PublicKeyInfo.load(public).bit_size == 1024


def test_a_key_set_of_pcsc8_gives_the_key_that_was_loaded():
    key = rsa.generate_private_key(65537, 1024)
    n, d = key.public_key().public_numbers().n, key.private_numbers().d
    components = {"n": f"{n:0256x}", "d": f"{d:0256x}"}
    card = cieemu.issue("pcsc8", keys={"signing": {"components": components}})
    assert public_key(card, "signing") == key.public_key()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("public-key", {}, "needs the option 'key'"),
        ("public-key", {"key": "pin"}, "pin has no public key"),
        ("public-key", {"key": "root-enc"}, "root-enc has no public key"),
        ("public-key", {"key": "holder-kye"}, "did you mean 'holder-key'"),
        ("public-key", {"key": 1}, "must be a str"),
        ("script", {"der": True}, "does not take the option 'der'"),
        ("evidence", {"challenge": "1"}, "there is no export 'evidence'"),
    ],
)
def test_a_mistake_gets_a_message(name, options, message):
    with pytest.raises(cieemu.Error, match=message):
        fresh("cns").export(name, **options)
