"""Keys, ComputeCrypt and external authentication, against pycryptodome."""

import random

import pytest
from Crypto.Cipher import DES, DES3, PKCS1_v1_5
from Crypto.Hash import SHA1
from Crypto.PublicKey import DSA, RSA
from Crypto.Signature import DSS, pkcs1_15

from tests.support.probe import raw

KEY = RSA.generate(1024, random.Random(1).randbytes)
CRT = (KEY.p, KEY.q, pow(KEY.q, -1, KEY.p), KEY.d % (KEY.p - 1), KEY.d % (KEY.q - 1))
SECRET, IV, DATA = bytes(range(0, 48, 2)), b"an IV...", b"three blocks of message."
SIGN, VERIFY, ENCRYPT, DECRYPT = 1, 2, 3, 4
INFO = raw("3021300906052B0E03021A05000414", SHA1.new(DATA).digest())


def private(block):
    return pow(int.from_bytes(block), KEY.d, KEY.n).to_bytes(128)


@pytest.mark.parametrize("blob", [(2, 1024, KEY.n, KEY.d), (3, 1024, *CRT)], ids=["plain", "crt"])
def test_rsa(host, blob):
    assert host.load(0, *blob) == host.load(1, 1, 1024, KEY.n, KEY.e) == "9000"
    assert host.exported(0, len(blob) - 2) == list(blob[2:])
    signature, block = pkcs1_15.new(KEY).sign(SHA1.new(DATA)), bytes(range(128))
    assert host.crypt(0, 2, SIGN, INFO) == host.crypt(0, 2, ENCRYPT, INFO) == (signature, "9000")
    assert host.crypt(1, 2, DECRYPT, signature)[0] == INFO
    assert host.crypt(1, 2, VERIFY, INFO, signature) == (b"", "9000")
    assert host.crypt(1, 2, VERIFY, DATA, signature)[1] == "9C0B"
    assert host.crypt(0, 0, SIGN, block)[0] == host.crypt(0, 0, DECRYPT, block)[0] == private(block)
    assert host.crypt(1, 0, ENCRYPT, private(block))[0] == block
    assert host.crypt(1, 0, VERIFY, block, private(block))[1] == "9000"
    assert PKCS1_v1_5.new(KEY).decrypt(host.crypt(1, 2, ENCRYPT, DATA)[0], None) == DATA
    assert host.crypt(0, 2, DECRYPT, PKCS1_v1_5.new(KEY).encrypt(DATA))[0] == DATA
    assert host.crypt(0, 1, SIGN, INFO)[1] == ("9000" if host.applet else "9C0E")
    for mode, data in ((0, b"\xff" * 128), (0, bytes(129)), (2, block)):
        assert host.crypt(0, mode, DECRYPT, data)[1] == host.invalid
    assert host.sw("B0360003", "010000") == "9C03"
    assert host.sw("B0360101", "0201010000") == host.sw("B0360001", "2003010000") == "9C09"


def test_generation_and_rules(host):
    host.ok("B0300001", "01 0400 FFFF00020002 0000FFFF0000 01 0001 03")
    assert host.ok("B03A0000", le="0B") == raw(0, 3 if host.applet else 2, "FF0400FFFF00020002")
    assert host.ok("B03A0100", le="0B") == raw("01 01 FF 0400 0000FFFF0000")
    assert host.ok("B03A0100", le="0B") == b""
    n, e = host.exported(1, 2)
    assert e == 3
    pkcs1_15.new(RSA.construct((n, e))).verify(SHA1.new(DATA), host.crypt(0, 2, SIGN, INFO)[0])
    assert host.sw("B0340000", "00") == host.load(1, 1, 1024, KEY.n, KEY.e) == "9C06"
    assert host.load(0, 6, 64, bytes(8)) == "9C03"
    for blob in ((3, 1024, *CRT[:4], 7), (1, 512, KEY.n, 3), (6, 64, SECRET), (9, 64)):
        assert host.load(5, *blob) == host.invalid
    host.ok("B0360001", "0201010000")
    host.ok("B0600000", "0000")
    assert host.sw("B0360003", "010000") == host.sw("B0560000", "FFFFFFFF0000000001") == "9C06"


def test_dsa(host):
    host.ok("B0300001", "03 0400", bytes(13))
    g, p, q, _ = host.exported(1, 4)
    host.put_input(raw(*map(host.chunk, (g, p, q))))
    host.ok("B0300203", "03 0400", bytes(12), "02")
    x, y = host.exported(2, 4)[3], host.exported(3, 4)[3]
    library = DSS.new(DSA.construct((y, g, p, q, x)), "fips-186-3", "der")
    assert host.load(4, 5, 1024, g, p, q, x) == host.load(5, 4, 1024, g, p, q, y) == "9000"
    host.ok("B0360401", "1001010000")
    assert host.ok("B0360402", 1, host.chunk(DATA[:5])) == b""
    library.verify(SHA1.new(DATA), host.ok("B0360403", 1, host.chunk(DATA[5:]))[2:])
    signature = library.sign(SHA1.new(DATA))
    assert [host.crypt(5, 0x10, VERIFY, d, signature)[1] for d in (DATA, IV)] == ["9000", "9C0B"]
    challenge = host.ok("B0620001", "0010 0000")[2:]
    host.ok("B0380500", "100201", host.chunk(library.sign(SHA1.new(challenge))))
    assert host.logged_in() == "2002"


@pytest.mark.parametrize(("kind", "size", "library"), [(6, 8, DES), (7, 16, DES3), (8, 24, DES3)])
def test_des(host, kind, size, library):
    host.load(0, kind, 8 * size, key := SECRET[:size])
    cbc = library.new(key, library.MODE_CBC, IV).encrypt(DATA)
    ecb = library.new(key, library.MODE_ECB).encrypt(DATA)
    assert host.crypt(0, 0x20, ENCRYPT, DATA, iv=IV)[0] == cbc
    assert host.crypt(0, 0x21, ENCRYPT, DATA)[0] == ecb
    assert host.crypt(0, 0x21, DECRYPT, ecb)[0] == DATA
    assert host.crypt(0, 0x20, SIGN, DATA, iv=IV)[0] == cbc[-8:]
    assert host.crypt(0, 0x20, VERIFY, DATA, cbc[-8:], iv=IV)[1] == "9000"
    assert host.crypt(0, 0x20, VERIFY, DATA, cbc[-8:])[1] == "9C0B"
    assert host.crypt(0, 0x21, ENCRYPT, DATA[1:])[1] == host.invalid
    host.put_input(host.chunk(IV))
    host.ok("B0360001", "200402")
    assert host.ok("B0360002", 1, host.chunk(cbc[:11])) == host.chunk(DATA[:8])
    host.put_input(host.chunk(cbc[11:]))
    host.ok("B0360003", 2)
    assert list(host.output_chunks()) == [DATA[8:]]


def test_external_authentication(host):
    host.load(0, 7, 128, SECRET[:16])
    host.load(1, 1, 1024, KEY.n, KEY.e)
    host.ok("B0620002", "0008 0001 AA")
    (challenge,) = host.output_chunks()
    host.put_input(host.chunk(DES3.new(SECRET[:16], DES3.MODE_ECB).encrypt(challenge)))
    assert [host.sw("B0380000", "210402") for _ in range(2)] == ["9000", "9C03"]
    for method in ("020401", "020201", "020201 0001 AA"):
        challenge = host.ok("B0620001", "0010 0000")[2:]
        proof = private(b"\x00\x01" + (b"\x00" + challenge).rjust(126, b"\xff"))
        host.ok("B0380100", method, host.chunk(proof))
    assert host.logged_in() == "0302"
    assert host.sw("B0380100", "000401", host.chunk(proof)) == "9C09"
    host.ok("B0620001", "0001 0000")
    assert host.sw("B0380100", "020401", host.chunk(proof)) == "9C03"
    for status in [*["9C02"] * 5, "9C0C"]:
        host.ok("B0620001", "0010 0000")
        assert host.sw("B0380100", "020401", host.chunk(proof)) == status
    assert host.logged_in() == "0102"
