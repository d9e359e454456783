"""Device authentication step by step, as the official middleware sends it."""

import hashlib
import json
import os
from functools import cache

from Crypto.PublicKey import RSA
from Crypto.Util.asn1 import DerSequence

from cieemu.issuing.cie3 import ext_cv
from tests.support.host import ROOT
from tests.support.probe import ber, raw
from tests.support.sm import Keys, Secured, objects

RECORDED = json.loads((ROOT / "tests/data/ias-middleware.json").read_text())
P, G, Q = DerSequence().decode(raw(RECORDED["files"]["D004"]))
GPQ = G.to_bytes(256) + P.to_bytes(256) + Q.to_bytes(32)
SERIAL = raw("2000000000000001")
AUTHORITY = "4954434945100115"


@cache
def terminal_key():
    return RSA.generate(2048)


def flipped(data, at):
    return raw(data[:at], data[at] ^ 1, data[at + 1 :])


def signed(start, rest, d, n):
    block = raw(0x6A, start, hashlib.sha256(start + rest).digest(), 0xBC)
    return pow(int.from_bytes(block), d, n).to_bytes(256)


def certificate(
    car=AUTHORITY,
    cha="A0000000003901",
    *,
    profile="8A",
    oid="2A8122F42A02040104",
    modulus=None,
    exponent="00010001",
):
    """The root signs it. `car` is the authority in the body; the one outside is always right."""
    modulus = terminal_key().n if modulus is None else modulus
    body = raw(profile, car, "00000000", SERIAL, cha, oid, modulus.to_bytes(256), exponent)
    root = map(int.from_bytes, (ext_cv.PRIVATE_EXPONENT, ext_cv.MODULUS))
    return ber(
        "7F21",
        ber("5F37", signed(body[:222], body[222:], *root)),
        ber("5F38", body[222:]),
        ber(0x42, AUTHORITY),
    )


class Ias(Secured):
    STEPS = 9

    def step(self, number):
        """Returns the status word."""
        return getattr(self, f"step{number}")()

    def open(self, steps=STEPS):
        self.keys = None
        self.ok("00A4040C", "A00000000039")
        assert [self.step(number + 1) for number in range(steps)] == ["9000"] * steps
        return self

    def login(self, pin=b"12345678"):
        self.open().ok("00200081", pin)
        return self

    def chained(self, header, data, size):
        *links, last = (data[at : at + size] for at in range(0, len(data), size))
        statuses = [self.sw("1" + header[1:], link) for link in links]
        refusals = [status for status in statuses if status != "9000"]
        return refusals[0] if refusals else self.sw(header, last)

    private = 0x1234567890ABCDEF
    ours = pow(G, private, P).to_bytes(256)
    theirs = challenge = b""

    def step1(self, key=None):
        return self.chained(
            "002241A6", raw("80019B830181", ber(0x91, self.ours if key is None else key)), 255
        )

    def step2(self):
        data, status = self.send("00CB3FFF", "4D04A6029100")
        if data:
            self.theirs = objects(objects(data)[0xA6])[0x91]
            self.secret = pow(int.from_bytes(self.theirs), self.private, P).to_bytes(256)
            self.keys = Keys(self.secret, ssc=1, digest="sha256")
        return status

    def step3(self):
        return self.sw("002281B6", "800141830184", le="00")

    def step4(self, data=None):
        return self.chained("002A00AE", data or certificate(), 231)

    def step5(self):
        return self.sw("002281A4", "830C00000000", SERIAL)

    def step6(self):
        self.challenge, status = self.send("00840000", le="08")
        return status

    def token(self, serial=SERIAL):
        return raw(self.ours, serial, self.challenge, self.theirs, GPQ)

    def signature(self, serial=SERIAL):
        key = terminal_key()
        return signed(os.urandom(222), self.token(serial), key.d, key.n)

    def step7(self, signature=None):
        return self.chained("00820000", SERIAL + (signature or self.signature()), 231)

    def step8(self):
        return self.sw("002241A4", "84018280019B")

    def step9(self):
        self.proof, status = self.send("00880000", b"RND.IFD!")
        if self.proof:
            self.keys.ssc = int.from_bytes(self.challenge[4:] + b"IFD!")
        return status

    def read(self, fid):
        self.ok("00A4020C", fid)
        content, status = b"", "9000"
        while status == "9000":
            part, status = self.send(raw("00B0", len(content).to_bytes(2)), le="80")
            content += part
        assert status in ("6282", "6B00")
        return content
