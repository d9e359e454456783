"""Keys as blobs, and what pycryptodome computes with them."""

import random

from Crypto.Cipher import DES3
from Crypto.Hash import SHA1
from Crypto.PublicKey import DSA, RSA
from Crypto.Signature import DSS

from tests.apps.muscle import host
from tests.support.probe import raw

DATA = b"three blocks of message."
DIGEST_INFO = raw("3021300906052B0E03021A05000414", SHA1.new(DATA).digest())

SECRET = bytes(range(0, 48, 2))
DES_BLOB = host.blob(kind=host.DES_2KEY, bits=128, components=[SECRET[:16]])

RSA_KEY = RSA.generate(1024, random.Random(1).randbytes)
N, E, D, P, Q = RSA_KEY.n, RSA_KEY.e, RSA_KEY.d, RSA_KEY.p, RSA_KEY.q

DSA_KEY = DSA.generate(1024, random.Random(1).randbytes)
GROUP = [DSA_KEY.g, DSA_KEY.p, DSA_KEY.q]
DSA_PRIVATE_BLOB = host.blob(kind=host.DSA_PRIVATE, bits=1024, components=[*GROUP, DSA_KEY.x])
DSA_PUBLIC_BLOB = host.blob(kind=host.DSA_PUBLIC, bits=1024, components=[*GROUP, DSA_KEY.y])


def crt_components(*, p, q, e):
    return [p, q, pow(q, -1, p), pow(e, -1, p - 1), pow(e, -1, q - 1)]


CRT = crt_components(p=P, q=Q, e=E)
RSA_PUBLIC_BLOB = host.blob(kind=host.RSA_PUBLIC, bits=1024, components=[N, E])
RSA_PRIVATE_BLOB = host.blob(kind=host.RSA_PRIVATE, bits=1024, components=[N, D])
RSA_CRT_BLOB = host.blob(kind=host.RSA_CRT, bits=1024, components=CRT)


def des_encrypt(data):
    return DES3.new(SECRET[:16], DES3.MODE_ECB).encrypt(data)


def des_mac(data):
    return DES3.new(SECRET[:16], DES3.MODE_CBC, bytes(8)).encrypt(data)[-8:]


def rsa_private(block, *, d=D, n=N):
    return pow(int.from_bytes(block), d, n).to_bytes(128)


def type_1_block(data):
    return b"\x00\x01" + (b"\x00" + data).rjust(126, b"\xff")


def rsa_sign(data):
    return rsa_private(type_1_block(data))


def dsa_scheme(key=DSA_KEY):
    return DSS.new(key, "fips-186-3", "der", random.Random(1).randbytes)


def dsa_sign(data):
    return dsa_scheme().sign(SHA1.new(data))
