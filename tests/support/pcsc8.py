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


def sized(value):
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
        2: key.p,
        4: key.q,
        6: pow(key.q, -1, key.p),
        8: key.d % (key.p - 1),
        10: key.d % (key.q - 1),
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
def failing_to_store(card):
    """As on a full disk."""

    def store(_):
        raise OSError("no space")

    chip = card.card._chip
    before, chip._store = chip._store, store
    yield
    chip._store = before


class Pcsc8(Probe):
    def login(self, code=PIN, token=0):
        self.ok(raw("002000", token), code)
        return self

    def create(self, *arguments, **options):
        self.ok("00E00000", fcp(*arguments, **options))

    def select(self, path=""):
        self.ok("00A4080C", path or "3F00")

    def challenge(self):
        return self.ok("00840000", le="14")

    def add_chv(self, code):
        self.create("0C01", special=CHV)
        self.ok("00240100", "00", sized(code))

    def add_app(self, secret):
        self.create("0A01", special=APP)
        self.ok("00240200", "00", NAME, sized(secret))

    def response(self, secret, digest="sha1"):
        return hashlib.new(digest, NAME + self.challenge() + secret).digest()

    def app(self, secret, digest="sha1"):
        return self.sw("00820700", self.response(secret, digest))

    def load(self, header, components):
        for tag, value in components.items():
            self.ok(header, tag, sized(value))

    def public(self, key, *tags):
        return [int.from_bytes(self.ok(f"8054{key}", tag, le="00")) for tag in tags]
