"""The protocols of PC/SC part 8, section 3, through pcscd. Libraries play the host and server."""

import hashlib
import os

import pytest
from Crypto.Hash import SHA1
from Crypto.PublicKey import DSA, RSA
from Crypto.Signature import DSS, pkcs1_15
from cryptography import x509

from tests.support import readers
from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import (
    ALW,
    APP,
    CLIENT_CONSTANT,
    DSA_G,
    DSA_P,
    DSA_Q,
    DSA_Y,
    HASH,
    INTERNAL_AUTH,
    NAME,
    PASS,
    READ_BINARY,
    RESOURCE,
    SECRET,
    SERVER_CONSTANT,
    SIGN,
    UPDATE_BINARY,
    E,
    N,
    Pcsc8,
)
from tests.support.probe import fresh

CLIENT_NAME = b"cConst1..."


@pytest.fixture
def probe(kind):
    with readers.start(kind, fresh("pcsc8")) as reader, readers.Pyscard(reader) as client:
        client.ask("connect")
        yield Pcsc8(client).login()


def test_the_shared_secret_protocols(probe):
    probe.load(
        "80520507",
        {RESOURCE: b"mail", SERVER_CONSTANT: NAME, PASS: SECRET, CLIENT_CONSTANT: CLIENT_NAME},
    )
    server = os.urandom(20)
    assert probe.ok("808A1107", server, le="00") == hashlib.sha1(NAME + server + SECRET).digest()
    assert (
        probe.ok("808A1200", server, b"mail", le="00")
        == hashlib.md5(NAME + server + SECRET).digest()
    )
    for secret, status in ((SECRET, "9000"), (b"impostor", "6300")):
        client = probe.challenge()
        assert (
            probe.ok("808A3107", server, le="00")
            == hashlib.sha1(NAME + client + server + SECRET).digest()
        )
        assert (
            probe.sw("00820607", hashlib.sha1(CLIENT_NAME + server + client + secret).digest())
            == status
        )


def test_the_public_key_protocol_in_both_directions(probe):
    probe.ok(HASH, "11", server := os.urandom(20))
    signature = probe.ok(SIGN, "0100", le="00")
    pkcs1_15.new(RSA.construct(probe.public("0100", N, E))).verify(SHA1.new(server), signature)
    rsa, dsa = rsa_key(), DSA.generate(1024)
    probe.load("80500108", {E: rsa.e, N: rsa.n})
    probe.load("80500208", {DSA_P: dsa.p, DSA_Q: dsa.q, DSA_G: dsa.g, DSA_Y: dsa.y})
    for header, signer in (
        ("00820108", pkcs1_15.new(rsa)),
        ("00820208", DSS.new(dsa, "fips-186-3")),
    ):
        probe.ok(header, signature := signer.sign(SHA1.new(probe.challenge())))
        probe.challenge()
        assert probe.sw(header, signature) == "6300"


def test_an_application_guards_its_data(probe):
    probe.create("1000", df=True)
    probe.add_app(SECRET)
    probe.create("1001", modes=APP * 2 + ALW * 4)
    assert probe.sw(UPDATE_BINARY, b"mine") == "6982"
    assert probe.app(SECRET) == "9000"
    probe.ok(UPDATE_BINARY, b"mine")
    probe.select()
    probe.select("10001001")
    assert probe.sw(READ_BINARY, le="04") == "6982"


def test_the_card_proves_its_maker(probe):
    probe.select("3F150001")
    der = b"".join(probe.send(f"00B00{page}0000")[0] for page in range(5))
    certificate = x509.load_der_x509_certificate(der)
    certificate.verify_directly_issued_by(
        x509.load_pem_x509_certificate(fresh("pcsc8").export("ca").encode())
    )
    key, challenge = certificate.public_key().public_numbers(), b"\0" + os.urandom(127)
    assert (
        pow(int.from_bytes(probe.ok(INTERNAL_AUTH, challenge, le="00")), key.e, key.n).to_bytes(128)
        == challenge
    )
    assert probe.public("0800", N) == [key.n]


def test_opensc_explorer_selects_updates_and_reads(plug):
    opensc = plug(fresh("pcsc8"))
    script = 'verify CHV0 "12345678"\nupdate_binary 0100 0 "hello"\nget 0100 notes\ncd 3F15\ninfo\n'
    (opensc.home / "script").write_text(script)
    assert "ICC.ID" in opensc.run("opensc-explorer", "--card-driver", "default", "script").stdout
    assert (opensc.home / "notes").read_bytes() == b"hello".ljust(256, b"\0")
