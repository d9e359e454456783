import hashlib

from tests.support.probe import Probe, ber, raw

ALW, CHV, APP, NEV = "00", "01", "02", "FF"
PIN, NAME, SECRET = b"12345678", b"0123456789", bytes(range(20))
RSA, DSA, EXCHANGE, DH, USER = "01", "02", "03", "04", "05"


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
