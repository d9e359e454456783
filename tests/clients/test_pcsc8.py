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
from tests.support.pcsc8 import ALW, APP, NAME, SECRET, Pcsc8
from tests.support.probe import fresh

CLIENT_NAME = b"cConst1..."


@pytest.fixture
def card(kind):
    with readers.start(kind, fresh("pcsc8")) as reader, readers.Pyscard(reader) as client:
        client.ask("connect")
        yield Pcsc8(client).login()


def test_the_shared_secret_protocols(card):
    card.load("80520507", {0xA2: b"mail", 0xA4: NAME, 0xA6: SECRET, 0xA8: CLIENT_NAME})
    server = os.urandom(20)
    assert card.ok("808A1107", server, le="00") == hashlib.sha1(NAME + server + SECRET).digest()
    assert (
        card.ok("808A1200", server, b"mail", le="00")
        == hashlib.md5(NAME + server + SECRET).digest()
    )
    for secret, status in ((SECRET, "9000"), (b"impostor", "6300")):
        client = card.challenge()
        assert (
            card.ok("808A3107", server, le="00")
            == hashlib.sha1(NAME + client + server + SECRET).digest()
        )
        assert (
            card.sw("00820607", hashlib.sha1(CLIENT_NAME + server + client + secret).digest())
            == status
        )


def test_the_public_key_protocol_in_both_directions(card):
    card.ok("002A9080", "11", server := os.urandom(20))
    signature = card.ok("002A9E9A", "0100", le="00")
    pkcs1_15.new(RSA.construct(card.public("0100", 0x14, 0x12))).verify(SHA1.new(server), signature)
    rsa, dsa = rsa_key(), DSA.generate(1024)
    card.load("80500108", {0x12: rsa.e, 0x14: rsa.n})
    card.load("80500208", {0x42: dsa.p, 0x46: dsa.q, 0x48: dsa.g, 0x52: dsa.y})
    for header, signer in (
        ("00820108", pkcs1_15.new(rsa)),
        ("00820208", DSS.new(dsa, "fips-186-3")),
    ):
        card.ok(header, signature := signer.sign(SHA1.new(card.challenge())))
        card.challenge()
        assert card.sw(header, signature) == "6300"


def test_an_application_guards_its_data(card):
    card.create("1000", df=True)
    card.add_app(SECRET)
    card.create("1001", APP * 2 + ALW * 4)
    assert (card.sw("00D60000", b"mine"), card.app(SECRET)) == ("6982", "9000")
    card.ok("00D60000", b"mine")
    card.select()
    card.select("10001001")
    assert card.sw("00B0000004") == "6982"


def test_the_card_proves_its_maker(card):
    card.select("3F150001")
    der = b"".join(card.send(f"00B00{page}0000")[0] for page in range(5))
    certificate = x509.load_der_x509_certificate(der)
    certificate.verify_directly_issued_by(
        x509.load_pem_x509_certificate(fresh("pcsc8").export("ca").encode())
    )
    key, challenge = certificate.public_key().public_numbers(), b"\0" + os.urandom(127)
    assert (
        pow(int.from_bytes(card.ok("00880000", challenge, le="00")), key.e, key.n).to_bytes(128)
        == challenge
    )
    assert card.public("0800", 0x14) == [key.n]


def test_opensc_explorer_selects_updates_and_reads(plug):
    opensc = plug(fresh("pcsc8"))
    script = 'verify CHV0 "12345678"\nupdate_binary 0100 0 "hello"\nget 0100 notes\ncd 3F15\ninfo\n'
    (opensc.home / "script").write_text(script)
    assert "ICC.ID" in opensc.run("opensc-explorer", "--card-driver", "default", "script").stdout
    assert (opensc.home / "notes").read_bytes() == b"hello".ljust(256, b"\0")
