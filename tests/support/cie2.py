"""Personalising a blank CIE 2.0 by hand, byte by byte from the specification's tables."""

from enum import IntEnum
from functools import cache

from Crypto.Cipher import DES, DES3
from Crypto.PublicKey import RSA

from cieemu.testing import memory_of
from tests.support.probe import Probe, raw

KEY16, KEY24 = bytes(range(0x10, 0x20)), bytes(range(0x10, 0x28))
OTHER_KEY = bytes(range(0x40, 0x58))
TRANSPARENT, FIXED, TLV, CYCLIC, DF = 0x01, 0x02, 0x05, 0x06, 0x38
_FILE_AC = {
    "read": 0,
    "update": 1,
    "append": 2,
    "deactivate": 3,
    "activate": 4,
    "admin": 6,
    "create": 7,
}
_BSO_AC = {"use": 0, "change": 1, "unblock": 2, "generate": 6}
KINDS = {
    "pin": (0x00, 0x02, 0x87),
    "logical": (0x00, 0x02, 0x7F),
    "des-auth": (0x00, 0x83, 0x82),
    "auth-modulus": (0x00, 0x21, 0x88),
    "auth-exponent": (0x01, 0x01, 0x88),
    "sm-sig": (0x10, 0x83, 0x82),
    "sm-enc": (0x10, 0x83, 0x03),
    "des-cipher": (0x20, 0x83, 0x03),
    "cipher-modulus": (0x20, 0x22, 0x0C),
    "cipher-exponent": (0x21, 0x02, 0x0C),
    "sign-modulus": (0x20, 0x22, 0x88),
    "sign-exponent": (0x21, 0x02, 0x88),
}


class FileSm(IntEnum):
    """The numbers of a file's SM bytes, counting from 1 as tables 15 and 16 do."""

    READ_OUT_ENC = 1
    READ_OUT_SIG = 2
    UPDATE_ENC = 3
    UPDATE_SIG = 4
    APPEND_ENC = 5
    APPEND_SIG = 6
    DEACTIVATE_ENC = 7
    ACTIVATE_ENC = 9
    ACTIVATE_SIG = 10
    ADMIN_ENC = 13
    ADMIN_SIG = 14
    CREATE_ENC = 15
    READ_ENC = 23
    READ_SIG = 24


class BsoSm(IntEnum):
    """The numbers of a BSO's SM bytes (table 17)."""

    USE_ENC = 1
    USE_SIG = 2
    CHANGE_ENC = 3
    UNBLOCK_ENC = 5
    UNBLOCK_SIG = 6
    USE_OUT_ENC = 15


def plain(tag, *value):
    return raw(tag, len(raw(*value)), *value)


def code(digits):
    return digits.encode().ljust(8, b"\xff")


def _bytes(size, default, positions):
    return bytes(positions.get(at, default) for at in range(size))


def file_ac(**rules):
    return _bytes(9, 0x00, {_FILE_AC[name]: value for name, value in rules.items()})


def sm_bytes(size, keys):
    """`keys` maps a FileSm or a BsoSm to the id of a key."""
    return (
        plain(0xCB, _bytes(size, 0xFF, {at - 1: key for at, key in keys.items()})) if keys else b""
    )


def fcp(fid, kind=TRANSPARENT, size=16, record_size=0, sm=None, **rules):
    return plain(
        0x62,
        plain(0x81 if kind == DF else 0x80, size.to_bytes(2)),
        plain(0x82, kind, 0, record_size),
        plain(0x83, fid),
        "850101",
        plain(0x86, file_ac(**rules)),
        sm_bytes(24, sm),
    )


def oci(kind, id, value, tries=3, validity=0, min_length=0, sm=None, **rules):
    object_class, option, algorithm = KINDS[kind]
    return raw(
        plain(0x83, object_class, id),
        plain(0x85, option, tries, algorithm, tries, "FFFF", validity, min_length),
        plain(0x86, _bytes(7, 0x00, {_BSO_AC[name]: rule for name, rule in rules.items()})),
        sm_bytes(16, sm),
        b"" if value is None else plain(0x8F, value),
    )


def number(value, size=None):
    """Table 26."""
    digits = value.to_bytes(size or (value.bit_length() + 7) // 8)
    return raw(len(digits) + 1, 0, digits)


@cache
def rsa_key(index=0):
    return RSA.generate(1024)


def signature(key, challenge):
    """A type 1 block around the bare challenge (section 13.3)."""
    block = raw("0001", b"\xff" * (125 - len(challenge)), 0, challenge)
    return pow(int.from_bytes(block), key.d, key.n).to_bytes(128)


def mac3(key, data):
    data += bytes(-len(data) % 8)
    k1, k2, k3 = key[:8], key[8:16], key[16:] or key[:8]
    last = DES.new(k1, DES.MODE_CBC, bytes(8)).encrypt(data)[-8:]
    return DES.new(k3, DES.MODE_ECB).encrypt(DES.new(k2, DES.MODE_ECB).decrypt(last))


def encipher(key, data, pad=True):
    padded = data + b"\x80" + bytes(-(len(data) + 1) % 8) if pad else data
    return DES3.new(key, DES3.MODE_CBC, bytes(8)).encrypt(padded)


def protect(random, header, data, enc=None, sig=None):
    """Sections 11.4.2 to 11.4.7."""
    field = plain(0x87, 1, encipher(enc, data)) if enc else plain(0x81, data)
    return field + (plain(0x8E, mac3(sig, raw(random, header, bytes(4), field))) if sig else b"")


class Blank(Probe):
    def refuses(self, status, header, *data, le=""):
        """The command gets that status word and no data, and the memory stays as it was."""
        before = memory_of(self.card)
        assert self.send(header, *data, le=le) == (b"", status)
        assert memory_of(self.card) == before

    def create(self, *arguments, **options):
        self.ok("00E00000", fcp(*arguments, **options))

    def put(self, *arguments, **options):
        self.ok("00DA016E", oci(*arguments, **options))

    def put_pin(self, id, digits, **options):
        self.put("pin", id, code(digits), **options)

    def put_rsa(self, role, id, key, **options):
        self.put(f"{role}-modulus", id, number(key.n), **options)
        exponent = number(key.e) if role == "auth" else number(key.d, 128)
        self.put(f"{role}-exponent", id, exponent, **options)

    def put_seo(self, id, ds=0, con=0, test=0, restore=0):
        body = plain(0x8F, 0, ds, 0, con, test, 0)
        self.ok("00DA016D", plain(0x83, id), plain(0x86, restore, 0xFF), body)

    def restore(self, **components):
        self.put_seo(1, **components)
        self.ok("0022F301")

    def select(self, path=""):
        self.ok("00A4080C", path or "3F00")

    def current(self):
        """The current file's path, found by deactivating that file and then activating it."""
        self.ok("00040000")
        (path,) = [file.path for file in self.card.info.files if not file.active]
        self.ok("00440000")
        return path

    def verify(self, id, digits):
        return self.sw(raw("002000", id), code(digits))

    def challenge(self, size=8):
        return self.ok("00840000", le=size)

    def authenticate(self, id, key):
        self.ok(raw("008200", id), signature(key, self.challenge()))

    def secured(self, header, *data, le="", enc=None, sig=None):
        random = self.challenge() if sig else b""
        return self.send(header, protect(random, header, raw(*data), enc, sig), le=le)
