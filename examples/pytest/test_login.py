"""Run with: pip install cieemu pyscard python-pkcs11 pytest && pytest"""

import os
import subprocess
from pathlib import Path

import pkcs11
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from smartcard.Exceptions import CardConnectionException
from smartcard.System import readers

GET_CHALLENGE = bytes.fromhex("0084000008")


@pytest.fixture
def token(cie_reader):
    """Through OpenSC's PKCS#11 module, loaded into this process."""
    module = os.environ.get("PKCS11_MODULE") or next(Path("/usr").glob("lib*/**/opensc-pkcs11.so"))
    library = pkcs11.lib(str(module))
    yield library.get_token()
    pkcs11.unload(str(module))


@pytest.mark.cie("cns-2048", pin="55555")
def test_the_holder_signs(cie_card, token):
    with token.open(user_pin="55555") as session:
        key = session.get_key(pkcs11.ObjectClass.PRIVATE_KEY)
        signature = key.sign(b"hello", mechanism=pkcs11.Mechanism.SHA256_RSA_PKCS)
    certificate = x509.load_pem_x509_certificate(cie_card.export("cert").encode())
    certificate.public_key().verify(signature, b"hello", padding.PKCS1v15(), hashes.SHA256())


@pytest.mark.cie("cns", condition="blocked")
def test_a_blocked_card_is_told_apart(token):
    with pytest.raises(pkcs11.PinLocked):
        token.open(user_pin="12345678")


def test_a_child_process_sees_the_card(cie_reader):
    listing = subprocess.run(["pkcs11-tool", "-L"], capture_output=True, text=True, check=True)
    assert cie_reader.card.info.serial in listing.stdout


def test_the_card_is_pulled_out_in_the_middle(cie_reader):
    connection = readers()[0].createConnection()
    connection.connect()
    cie_reader.card.arm("remove", match="0084", at=2)
    assert connection.transmit(list(GET_CHALLENGE))[1:] == (0x90, 0x00)
    with pytest.raises(CardConnectionException):
        connection.transmit(list(GET_CHALLENGE))


@pytest.mark.cie("cie3", chip="all")
def test_every_chip_gives_a_challenge(cie_card):
    assert cie_card.exchange(GET_CHALLENGE).status == 0x9000
