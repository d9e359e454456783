"""Stock OpenSC personalises and uses a MUSCLE card."""

import hashlib
import os
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import padding

import cieemu
from cieemu.terminal.muscle import Muscle
from tests.support import host

PIN, PUK = "12345678", "87654321"
WITH_PIN = ("--pin", PIN)
FOR_A_KEY = ("--auth-id", "01", "--key-usage", "sign,decrypt", *WITH_PIN)
SHA256_DIGEST_INFO = bytes.fromhex("3031300D060960864801650304020105000420")


@pytest.fixture
def card(kind):
    """One dialect in each reader."""
    return cieemu.issue("muscle", dialect="applet" if kind == "vpcd" else "1.2.1")


@pytest.fixture
def opensc(plug, card):
    host.need("pkcs15-init")
    opensc = plug(card)
    assert "MuscleApplet" in opensc.run("opensc-tool", "-n").stdout
    profile = ("--profile", "pkcs15+onepin", "--puk", "11111111", "--label", "TEST")
    opensc.run("pkcs15-init", "--create-pkcs15", *profile, *WITH_PIN)
    return opensc


def private_operation(opensc, key, block):
    if "0.23" not in opensc.run("opensc-tool", "--info").stdout:
        pytest.skip("only OpenSC 0.23 has a way to use a MUSCLE card's private key")
    (opensc.home / "in.bin").write_bytes(block)
    opensc.run("pkcs15-crypt", "--decipher", "--key", key, *WITH_PIN, "-i", "in.bin", "-o", "out")
    return (opensc.home / "out").read_bytes()


def test_generated_keys_decrypt(opensc):
    opensc.run("pkcs15-init", "--generate-key", "rsa/2048", "--id", "01", *FOR_A_KEY)
    opensc.pkcs11("--keypairgen", "--key-type", "rsa:1024", "--id", "03", pin=PIN)
    for key, bits in (("01", 2048), ("03", 1024)):
        pem = opensc.run("pkcs15-tool", "--read-public-key", key).stdout
        public = serialization.load_pem_public_key(pem.encode())
        assert public.key_size == bits
        block = private_operation(opensc, key, public.encrypt(b"secret", padding.PKCS1v15()))
        assert (len(block), block[:2], block[-7:]) == (bits // 8, b"\x00\x02", b"\x00secret")


def test_an_imported_key_signs_for_its_certificate(opensc):
    files = ("-keyout", "key.pem", "-out", "cert.pem", "-subj", "/CN=TEST")
    opensc.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *files)
    opensc.run("pkcs15-init", "--store-private-key", "key.pem", "--id", "02", *FOR_A_KEY)
    opensc.run("pkcs15-init", "--store-certificate", "cert.pem", "--id", "02", *WITH_PIN)
    stored = opensc.run("pkcs15-tool", "--read-certificate", "02").stdout.encode()
    given = (opensc.home / "cert.pem").read_bytes()
    assert x509.load_pem_x509_certificate(stored) == x509.load_pem_x509_certificate(given)

    (opensc.home / "message").write_bytes(b"message")
    digest_info = SHA256_DIGEST_INFO + hashlib.sha256(b"message").digest()
    private_operation(opensc, "02", b"\x00\x01" + (b"\x00" + digest_info).rjust(254, b"\xff"))
    opensc.run("openssl", "x509", "-in", "cert.pem", "-pubkey", "-noout", "-out", "public.pem")
    opensc.run(
        "openssl", "dgst", "-sha256", "-verify", "public.pem", "-signature", "out", "message"
    )


@pytest.mark.unix
def test_changing_unblocking_and_erasing(opensc, card):
    def tries():
        return next(each.tries_left for each in card.info.objects if each.address == "pin1")

    opensc.run("pkcs15-tool", "--change-pin", "--auth-id", "01", *WITH_PIN, "--new-pin", "1234")
    assert card.info.pin == "1234"
    for _ in range(3):
        with pytest.raises(cieemu.Error, match="9C02"):
            Muscle(card).verify_pin("0000")
    assert tries() == 0
    opensc.run("pkcs15-tool", "--unblock-pin", "--auth-id", "01", "--puk", PUK, "--new-pin", "5678")
    assert (tries(), card.info.pin) == (3, "1234")

    assert card.info.files
    # It takes the PIN only from a terminal, and discards what was typed before it asked.
    keyboard, terminal = os.openpty()
    env = {**opensc.reader.env, "HOME": str(opensc.home)}
    command = ("pkcs15-init", "--erase-card")
    with subprocess.Popen(command, env=env, stdin=terminal, stdout=terminal) as erasing:

        def has_ended():
            os.write(keyboard, b"1234\n")
            return erasing.poll() is not None

        try:
            host.until(has_ended)
        finally:
            erasing.kill()
            os.close(keyboard)
            os.close(terminal)
    assert erasing.returncode == 0
    assert not card.info.files
