"""A host that knows the bytes of the specification, and nothing of the card's code."""

from contextlib import contextmanager

import pytest

from tests.support.probe import Probe, fresh, raw

AID = "A00000000101"
PIN, PUK, WRONG = b"12345678", b"87654321", b"0000"
FACTORY_PIN = b"Muscle00"
INPUT, OUTPUT = raw("FFFFFFFE"), raw("FFFFFFFF")
MEMORY, OBJECT_OVERHEAD, MAX_WRITE = 32768, 14, 246

# Identities and ACL words, section 1.3.
ALWAYS, NEVER = 0x0000, 0xFFFF
PIN_0, PIN_1, PIN_7 = 0x0001, 0x0002, 0x0080
KEY_0, KEY_1, KEY_5 = 0x0100, 0x0200, 0x2000

# Key types, section 2.2.
RSA_PUBLIC, RSA_PRIVATE, RSA_CRT, DSA_PUBLIC, DSA_PRIVATE, DES, DES_2KEY, DES_3KEY = range(1, 9)

# Status words, section 2.4. That of an invalid parameter is `Host.invalid`.
NO_MEMORY_LEFT = "9C01"
AUTH_FAILED = "9C02"
NOT_ALLOWED = "9C03"
UNSUPPORTED_FEATURE = "9C05"
UNAUTHORIZED = "9C06"
NOT_FOUND = "9C07"
OBJECT_EXISTS = "9C08"
INCORRECT_ALG = "9C09"
SIGNATURE_INVALID = "9C0B"
BLOCKED = "9C0C"
INCORRECT_P1 = "9C10"
INCORRECT_P2 = "9C11"

# Sections 2.5.1 and 2.5.4. These numbers mean the same in both dialects.
ALG_RSA, ALG_DSA = 0x00, 0x03
OPT_DEFAULT, OPT_EXPONENT, OPT_GROUP = 0, 1, 2
RAW, PKCS1, DSA_SHA, CBC, ECB = 0x00, 0x02, 0x10, 0x20, 0x21
SIGN, VERIFY, ENCRYPT, DECRYPT = 1, 2, 3, 4
INIT, PROCESS, FINAL = 1, 2, 3
IN_APDU, IN_OBJECT = 1, 2


class RefusedError(Exception):
    """Its argument is the status word."""


def chunks(*values):
    """Each as a DataChunk or a big number."""
    encoded = b""
    for value in values:
        if isinstance(value, int):
            value = value.to_bytes((value.bit_length() + 7) // 8)
        encoded += len(value).to_bytes(2) + value
    return encoded


def unchunk(encoded):
    values = []
    while encoded:
        end = 2 + int.from_bytes(encoded[:2])
        assert end <= len(encoded)
        values.append(encoded[2:end])
        encoded = encoded[end:]
    return values


def codes(*values):
    return b"".join(raw(len(value), value) for value in values)


def key_acl(*, read=ALWAYS, write=ALWAYS, use=ALWAYS):
    return b"".join(word.to_bytes(2) for word in (read, write, use))


def object_acl(*, read=ALWAYS, write=ALWAYS, delete=ALWAYS):
    return key_acl(read=read, write=write, use=delete)


def blob(*, kind, bits, components, encoding=0):
    return raw(encoding, kind, bits.to_bytes(2), chunks(*components))


OPEN_ACL = key_acl()


class Host(Probe):
    """Each command gives the card's data, or raises RefusedError."""

    def __init__(self, dialect, **settings):
        super().__init__(fresh("muscle", dialect=dialect, seed=1, **settings))
        self.applet = dialect == "applet"
        self.invalid = "9C0F" if self.applet else "9C0E"

    def do(self, header, *data, le=""):
        answer, status = self.send(header, *data, le=le)
        if status != "9000":
            raise RefusedError(status)
        return answer

    @contextmanager
    def refusal(self, status):
        """The block ends with this status word, and changes neither memory nor logins."""
        before = self.card.dumps(), self.card.standing
        with self.failure(status):
            yield
        assert (self.card.dumps(), self.card.standing) == before

    def failure(self, status=AUTH_FAILED):
        """The block ends with this status word, and may spend a try."""
        return pytest.raises(RefusedError, match=status)

    def logged_in(self):
        return int.from_bytes(self.do("B03C0000", le="10")[-2:])

    def free_memory(self):
        return int.from_bytes(self.do("B03C0000", le="10")[8:12])

    def logout(self):
        self.do("B0600000", "0000")

    def create_pin(self, *, number, tries=3, pin=PIN, puk=PUK):
        self.do(raw("B040", number, tries), codes(pin, puk))

    def verify_pin(self, pin, *, number=1):
        self.do(raw("B042", number, 0), pin)

    def iso_verify(self, pin, *, number=1):
        self.do(raw("002000", number), pin)

    def change_pin(self, *, old, new, number=1):
        self.do(raw("B044", number, 0), codes(old, new))

    def unblock_pin(self, puk, *, number=1):
        self.do(raw("B046", number, 0), puk)

    def create_object(self, name, *, size, acl=OPEN_ACL):
        self.do("B05A0000", name, size.to_bytes(4), acl)

    def write_object(self, name, data, *, offset=0):
        self.do("B0540000", name, offset.to_bytes(4), len(data), data)

    def read_object(self, name, *, size, offset=0):
        return self.do("B0560000", name, offset.to_bytes(4), size)

    def delete_object(self, name):
        self.do("B0520001", name)

    def put_input(self, content, *, acl=OPEN_ACL):
        self.send("B0520000", INPUT)
        self.create_object(INPUT, size=len(content), acl=acl)
        for offset in range(0, len(content), MAX_WRITE):
            self.write_object(INPUT, content[offset : offset + MAX_WRITE], offset=offset)

    def output_chunks(self, *, offset=0, count=1):
        values = []
        for _ in range(count):
            size = int.from_bytes(self.read_object(OUTPUT, offset=offset, size=2))
            values.append(self.read_object(OUTPUT, offset=offset + 2, size=size))
            offset += 2 + size
        return values

    def generate(
        self,
        *,
        private=0,
        public=1,
        algorithm=ALG_RSA,
        bits=512,
        private_acl=OPEN_ACL,
        public_acl=OPEN_ACL,
        option=OPT_DEFAULT,
        parameters=b"",
    ):
        data = raw(algorithm, bits.to_bytes(2), private_acl, public_acl, option, parameters)
        self.do(raw("B030", private, public), data)

    def import_input(self, *, number=0, acl=OPEN_ACL):
        self.do(raw("B032", number, 0), acl)

    def import_key(self, key, *, number=0, acl=OPEN_ACL):
        """`key` is a blob."""
        self.put_input(key)
        self.import_input(number=number, acl=acl)

    def export_key(self, *, number=0):
        self.do(raw("B034", number, 0), "00")

    def exported_numbers(self, *, number, count):
        self.export_key(number=number)
        return [int.from_bytes(each) for each in self.output_chunks(offset=4, count=count)]

    def init(self, *, mode, direction, number=0, iv=b""):
        self.do(raw("B036", number, INIT), mode, direction, IN_APDU, chunks(iv))

    def process(self, data, *, number=0):
        return self._step(number, PROCESS, data)

    def final(self, *data, number=0):
        return self._step(number, FINAL, *data)

    def compute(self, *data, mode, direction, number=0, iv=b""):
        """A whole operation. To verify, the signature follows the data."""
        self.init(number=number, mode=mode, direction=direction, iv=iv)
        return self.final(*data, number=number)

    def get_challenge(self, *, size=16):
        (challenge,) = unchunk(self.do("B0620001", size.to_bytes(2), "0000"))
        return challenge

    def authenticate(self, *proof, mode=ECB, direction=DECRYPT, number=0):
        self.do(raw("B038", number, 0), mode, direction, IN_APDU, chunks(*proof))

    def _step(self, number, operation, *data):
        """The one chunk of the answer, or None if the answer is empty."""
        answer = self.do(raw("B036", number, operation), IN_APDU, chunks(*data))
        (output,) = unchunk(answer) or [None]
        return output
