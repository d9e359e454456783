"""Names and helpers for talking to the PC/SC part 8 card, independent of its own code."""

import hashlib
from contextlib import contextmanager
from functools import cache
from itertools import groupby

from Crypto.PublicKey import DSA as Dsa  # noqa: N811

from tests.support.cie2 import encipher, mac3
from tests.support.probe import Probe, ber, fresh, raw
from tests.support.sm import pad

ALW, CHV, APP, NEV = "00", "01", "02", "FF"
PIN, NAME, SECRET = b"12345678", b"0123456789", bytes(range(20))
RSA, DSA, EXCHANGE, DH, USER = "01", "02", "03", "04", "05"
MAC_KEY, CIPHER_KEY = bytes(range(0x40, 0x50)), bytes(range(0x60, 0x70))
DF_KEY, DF_CIPHER_KEY = bytes(range(24)), bytes(range(0x20, 0x30))
OK = raw("99029000")
"""The status object of secure messaging that says 9000."""

# The tags of key components (section 5.3).
P, Q, COEFFICIENT, DP, DQ, D, E, N = 0x02, 0x04, 0x06, 0x08, 0x0A, 0x0C, 0x12, 0x14
DSA_P, DSA_X, DSA_Q, DSA_G, DSA_Y = 0x42, 0x44, 0x46, 0x48, 0x52
DH_N, DH_G = 0x72, 0x74
RESOURCE, SERVER_CONSTANT, PASS, CLIENT_CONSTANT = 0xA2, 0xA4, 0xA6, 0xA8

# Headers. Those that name a token name token 0, and those that have an offset have offset 0.
VERIFY = "00200000"
CHANGE_CHV = "00240100"
CHANGE_APP = "00240200"
UNBLOCK_CHV = "002C0100"
AUTHENTICATE_APP = "00820700"
INTERNAL_AUTH = "00880000"
INVALIDATE = "00040000"
REHABILITATE = "00440000"
CREATE_FILE = "00E00000"
DELETE_FILE = "00E40000"
READ_BINARY = "00B00000"
WRITE_BINARY = "00D00000"
UPDATE_BINARY = "00D60000"
GET_RESPONSE = "00C00000"
ENVELOPE = "00C20000"
LOAD_RSA_DATA = "80580100"
LOAD_DSA_DATA = "80580200"
HASH = "002A9080"
SIGN = "002A9E9A"
VERIFY_SIGNATURE = "002A00A8"
EXPORT = "002A8680"
IMPORT = "002A8086"
SM_READ = "0CB00000"
SM_UPDATE = "0CD60000"


def sized(value):
    """A length byte, and then the value."""
    value = value.to_bytes((value.bit_length() + 7) // 8) if isinstance(value, int) else raw(value)
    return raw(len(value), value)


def fcp(fid, modes=ALW * 6, size=16, df=False, name=b"", special=None, sm=None):
    optional = [
        ber(tag, value) for tag, value in ((0x84, name), (0x85, special), (0x8C, sm)) if value
    ]
    return ber(
        0x62,
        ber(0x80, size.to_bytes(2)),
        ber(0x82, "38" if df else "01"),
        ber(0x83, fid),
        ber(0x86, modes),
        *optional,
    )


@cache
def dsa_key():
    return Dsa.generate(1024)


def crt(key):
    return {
        P: key.p,
        Q: key.q,
        COEFFICIENT: pow(key.q, -1, key.p),
        DP: key.d % (key.p - 1),
        DQ: key.d % (key.q - 1),
    }


def cc(*runs, size=4, key=MAC_KEY):
    """The checksum object, with padding after each run."""
    return ber(0x8E, mac3(key, b"".join(pad(raw(each)) for each in runs))[:size])


def secured(header, *objects, size=4, key=MAC_KEY):
    """The parts of a command with a checksum."""
    groups = groupby(objects, key=lambda each: raw(each)[0] & 1)
    runs = [raw(*run) for is_covered, run in groups if is_covered]
    if header[1] == "C":
        runs.insert(0, header)
    return header, *objects, cc(*runs or [b""], size=size, key=key)


def cryptogram(tag, data, key=CIPHER_KEY):
    return ber(tag, "01" if tag >= 0x86 else "", encipher(key, raw(data)))


def with_more_sm_keys(**settings):
    """The cryptographic DF has keys 01 and 02 of its own, which guard no file."""
    for id, key in ((1, DF_KEY), (2, DF_CIPHER_KEY)):
        entry = {"df": "3F10", "id": id, "hex": key}
        settings |= {f"sm_keys.more{id}.{name}": value for name, value in entry.items()}
    return Pcsc8(fresh("pcsc8", **settings))


@contextmanager
def failing_to_store(probe):
    """As on a full disk."""

    def store(_):
        raise OSError("no space")

    chip = probe.card._chip
    before, chip._store = chip._store, store
    yield
    chip._store = before


class Pcsc8(Probe):
    def login(self, code=PIN, token=0):
        self.ok(raw("002000", token), code)
        return self

    def create(self, *arguments, **options):
        self.ok(CREATE_FILE, fcp(*arguments, **options))

    def select(self, path=""):
        self.ok("00A4080C", path or "3F00")

    def challenge(self):
        return self.ok("00840000", le="14")

    def add_chv(self, code):
        self.create("0C01", special=CHV)
        self.ok(CHANGE_CHV, "00", sized(code))

    def add_app(self, secret):
        self.create("0A01", special=APP)
        self.ok(CHANGE_APP, "00", NAME, sized(secret))

    def response(self, secret, digest="sha1"):
        return hashlib.new(digest, NAME + self.challenge() + secret).digest()

    def app(self, secret, digest="sha1"):
        """Authenticates as an application, and returns the status word."""
        return self.sw(AUTHENTICATE_APP, self.response(secret, digest))

    def load(self, header, components):
        for tag, value in components.items():
            self.ok(header, tag, sized(value))

    def public(self, key, *tags):
        return [int.from_bytes(self.ok(f"8054{key}", tag, le="00")) for tag in tags]
