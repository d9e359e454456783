"""The terminal's side of PACE with 3DES, from pycryptodome, so that any step can be spoilt."""

import hashlib

from Crypto.PublicKey import ECC

from tests.support.cie2 import mac3
from tests.support.ias import G, P
from tests.support.mrtd import PRIVATE, Mrtd, cbc, short
from tests.support.probe import ber, fresh, raw
from tests.support.sm import Keys, derive, objects, pad

MRZ, CAN = 1, 2
NONCE, MAPPING, AGREEMENT, TOKENS = 1, 2, 3, 4
SENT = {MAPPING: 0x81, AGREEMENT: 0x83, TOKENS: 0x85}
ANSWERED = {NONCE: 0x80, MAPPING: 0x82, AGREEMENT: 0x84, TOKENS: 0x86}


class Dh:
    parameters, oid, key_tag = 2, "04007F00070202040101", 0x84
    generator = G
    encode, decode = staticmethod(short), staticmethod(int.from_bytes)

    def multiply(self, element, scalar):
        return pow(element, scalar, P)

    def add(self, first, second):
        return first * second % P

    def secret(self, element):
        return element.to_bytes(256)


class Ecdh:
    parameters, oid, key_tag = 12, "04007F00070202040201", 0x86
    generator = ECC.construct(curve="P-256", d=1).pointQ

    def encode(self, point):
        return raw(4, int(point.x).to_bytes(32), int(point.y).to_bytes(32))

    def decode(self, data):
        return ECC.EccPoint(int.from_bytes(data[1:33]), int.from_bytes(data[33:]), "P-256")

    def multiply(self, point, scalar):
        return point * scalar

    def add(self, first, second):
        return first + second

    def secret(self, point):
        return int(point.x).to_bytes(32)


DH, ECDH = Dh(), Ecdh()


class Pace:
    """Each method that sends returns the status word."""

    def __init__(self, group=DH, password=MRZ, card=None):
        self.card = card or Mrtd(fresh("cie3", **{"pace.parameters": group.parameters}))
        self.group, self.password = group, password
        self.generator, self.private = group.generator, PRIVATE

    def set_at(self, data="800A{oid} 8301{password:02X} 8401{parameters:02X}"):
        group = self.group
        data = data.format(oid=group.oid, password=self.password, parameters=group.parameters)
        return self.card.sw("0022C1A4", data)

    def until(self, step):
        """MSE:Set AT, and the steps before that one."""
        assert self.set_at() == "9000"
        return self.run(NONCE, step - 1)

    def run(self, first, last=TOKENS):
        for step in range(first, last + 1):
            assert self.send(step) == "9000"
        return self

    def value(self, step):
        """What an honest terminal sends."""
        if step == TOKENS:
            return self.token(self.theirs)
        return self.group.encode(self.group.multiply(self.generator, self.private))

    def token(self, key, wrap=lambda content: ber("7F49", content)):
        content = ber(6, self.group.oid) + ber(self.group.key_tag, key)
        return mac3(derive(self.secret, 2), pad(wrap(content)))

    def content(self, step):
        return b"" if step == NONCE else ber(SENT[step], self.value(step))

    def choose_key(self, suits):
        """Move on to a private key whose public key suits."""
        group, public = self.group, self.group.multiply(self.generator, self.private)
        while not suits(group.encode(public)):
            public, self.private = group.add(public, self.generator), self.private + 1
        return self

    def send(self, step, data=None, cla=None):
        data = ber(0x7C, self.content(step)) if data is None else data
        cla = cla or ("00" if step == TOKENS else "10")
        answer, status = self.card.send(
            f"{cla}860000", data, le="0000" if len(data) > 255 else "00"
        )
        if status == "9000":
            found = objects(objects(answer)[0x7C])
            assert list(found) == [ANSWERED[step]]
            self._take(step, found[ANSWERED[step]])
        else:
            assert not answer
        return status

    def _take(self, step, value):
        group = self.group
        if step == NONCE:
            mrz = hashlib.sha1(self.card.mrz_information).digest()
            key = derive(mrz if self.password == MRZ else b"123456", 3)
            self.nonce = int.from_bytes(cbc(key).decrypt(value))
        elif step == MAPPING:
            shared = group.multiply(group.decode(value), self.private)
            self.generator = group.add(group.multiply(self.generator, self.nonce), shared)
        elif step == AGREEMENT:
            self.theirs = value
            self.secret = group.secret(group.multiply(group.decode(value), self.private))
        else:
            assert value == self.token(self.value(AGREEMENT))
            self.card.keys = Keys(self.secret)
