"""CV certificates of any shape, built without the product's code, and a terminal for them."""

import tempfile
from collections.abc import Callable
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import ecdsa
from attrs import evolve, frozen
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

import cieemu
from tests.support.mrtd import AID, Mrtd, short
from tests.support.probe import AUTHORITY, apdu, ber, raw

CVCA, DOMESTIC, FOREIGN, TERMINAL = 0xC0, 0x80, 0x40, 0x00
DG3_RIGHT, DG4_RIGHT = 0x01, 0x02
ISSUED, ROOT_EXPIRES = date(2030, 1, 1), date(2031, 1, 1)
ID_TA, ID_IS = "04007F0007020202", "04007F000703010201"
SET_DST, VERIFY, SET_AT, AUTHENTICATE = "002281B6", "002A00BE", "002281A4", "00820000"
_CURVES = {
    "brainpoolP256r1": (ec.BrainpoolP256R1(), ecdsa.BRAINPOOLP256r1),
    "secp192r1": (ec.SECP192R1(), ecdsa.NIST192p),
    "secp256r1": (ec.SECP256R1(), ecdsa.NIST256p),
    "secp256k1": (ec.SECP256K1(), ecdsa.SECP256k1),
    "secp521r1": (ec.SECP521R1(), ecdsa.NIST521p),
}


class Mechanism(NamedTuple):
    arcs: str
    """The two arcs of the OID that follow id-TA."""
    digest: type
    size: int | str
    """The bits of a modulus, or the name of a curve."""
    is_pss: bool = False

    @property
    def is_rsa(self):
        return isinstance(self.size, int)


ECDSA = Mechanism("0203", hashes.SHA256, "brainpoolP256r1")
RSA = Mechanism("0102", hashes.SHA256, 2048)
PSS = Mechanism("0104", hashes.SHA256, 2048, is_pss=True)


@cache
def _private_key(size, owner):
    if isinstance(size, int):
        return rsa.generate_private_key(65537, size)
    return ec.generate_private_key(_CURVES[size][0])


def encoded_point(x, y, size=32):
    return raw(4, x.to_bytes(size), y.to_bytes(size))


def curve_objects(curve):
    """The key objects for a curve of the ecdsa library, with its generator as the public point."""
    p, generator = int(curve.curve.p()), bytes(curve.generator.to_bytes("uncompressed"))
    return {
        0x81: short(p),
        0x82: short(int(curve.curve.a() % p)) or b"\x00",
        0x83: short(int(curve.curve.b())),
        0x84: generator,
        0x85: short(int(curve.order)),
        0x86: generator,
        0x87: b"\x01",
    }


def joined(objects):
    """Encode values by tag, leaving out those that are None. Bytes pass unchanged."""
    if isinstance(objects, bytes):
        return objects
    return raw(*(ber(tag, value) for tag, value in objects.items() if value is not None))


def setting(changes):
    """An edit that replaces, adds or removes objects."""
    return lambda objects: objects | changes


def unchanged(value):
    return value


def last_byte_changed(data):
    return raw(data[:-1], (data[-1] + 1) % 256)


def digits(day):
    return bytes(map(int, f"{day:%y%m%d}"))


@frozen
class Certificate:
    name: bytes
    role: int
    mechanism: Mechanism
    issuer: "Certificate | None" = None
    rights: int = DG3_RIGHT | DG4_RIGHT
    effective: date = ISSUED
    expires: date = date(2030, 2, 1)
    edit_key: Callable = unchanged
    edit_body: Callable = unchanged
    edit_signature: Callable = unchanged
    edit_content: Callable = unchanged
    """The edits of key and body come before signing, so the signature stays right."""

    def but(self, **changes):
        return evolve(self, **changes)

    def certify(self, role, serial=1, **changes):
        kind = {CVCA: "CA", DOMESTIC: "DV", FOREIGN: "DV", TERMINAL: "IS"}[role]
        name = f"UTTEST{kind}{serial:05}".encode()
        return Certificate(name, role, self.mechanism, issuer=self).but(**changes)

    @property
    def key(self):
        return _private_key(self.mechanism.size, self.name)

    def sign(self, message):
        digest = self.mechanism.digest()
        if self.mechanism.is_pss:
            pss = padding.PSS(padding.MGF1(digest), padding.PSS.DIGEST_LENGTH)
            return self.key.sign(message, pss, digest)
        if self.mechanism.is_rsa:
            return self.key.sign(message, padding.PKCS1v15(), digest)
        halves = utils.decode_dss_signature(self.key.sign(message, ec.ECDSA(digest)))
        return raw(*(half.to_bytes((self.key.key_size + 7) // 8) for half in halves))

    @property
    def key_objects(self):
        oid, numbers = raw(ID_TA, self.mechanism.arcs), self.key.public_key().public_numbers()
        if self.mechanism.is_rsa:
            return {0x06: oid, 0x81: short(numbers.n), 0x82: short(numbers.e)}
        curve = curve_objects(_CURVES[self.mechanism.size][1]) if self.role == CVCA else {}
        point = encoded_point(numbers.x, numbers.y, (self.key.key_size + 7) // 8)
        return {0x06: oid} | curve | {0x86: point}

    @property
    def content(self):
        """What PSO: VERIFY CERTIFICATE carries."""
        issuer = self.issuer or self
        objects = {
            "5F29": b"\x00",
            "42": issuer.name,
            "7F49": joined(self.edit_key(self.key_objects)),
            "5F20": self.name,
            "7F4C": ber(0x06, ID_IS) + ber(0x53, self.role | self.rights),
            "5F25": digits(self.effective),
            "5F24": digits(self.expires),
        }
        body = joined(self.edit_body(objects))
        signature = self.edit_signature(issuer.sign(ber("7F4E", body)))
        return joined(self.edit_content({"7F4E": body, "5F37": signature}))


def root(mechanism=ECDSA):
    return Certificate(b"UTTESTCA00000", CVCA, mechanism, expires=ROOT_EXPIRES)


@cache
def _issued(trust_point, settings):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "root.cvcert")
        file.write_bytes(ber("7F21", trust_point.content))
        settings = {"issued": str(ISSUED), "ta.cvca": str(file), **dict(settings)}
        return cieemu.issue("cie3", authority=AUTHORITY, **settings)


def card_trusting(trust_point, **settings):
    return _issued(trust_point, tuple(settings.items())).copy()


class Terminal(Mrtd):
    """Each step gives its status word."""

    challenge = b""

    def __init__(self, card, access="bac"):
        super().__init__(card)
        self.access = access

    def restart(self):
        """A reset, and then BAC or PACE."""
        self.card.reset()
        getattr(self, self.access)()
        return "9000"

    def start(self):
        """A reset, BAC or PACE, and Chip Authentication."""
        self.restart()
        self.ca()
        return "9000"

    def leave(self):
        """A reset, and the application selected in plain."""
        self.card.reset()
        self.keys = None
        return self.sw("00A4040C", AID)

    def set_dst(self, name):
        return self.sw(SET_DST, ber(0x83, name))

    def verify(self, certificate):
        return self.sw(VERIFY, certificate.content)

    def present(self, *chain):
        """The status of the last certificate. Every command before it must succeed."""
        for earlier in chain[:-1]:
            assert self.present(earlier) == "9000"
        assert self.set_dst(chain[-1].issuer.name) == "9000"
        return self.verify(chain[-1])

    def set_at(self, name):
        return self.sw(SET_AT, ber(0x83, name))

    def get_challenge(self, le="08"):
        self.challenge, status = self.send("00840000", le=le)
        return status

    @property
    def message_to_sign(self):
        return self.card_id + self.challenge + self.terminal_id

    def authenticate(self, holder, edit=unchanged):
        return self.sw(AUTHENTICATE, edit(holder.sign(self.message_to_sign)))

    def prepare(self, *chain):
        """All of Terminal Authentication but its last command."""
        assert (self.present(*chain), self.set_at(chain[-1].name)) == ("9000", "9000")
        return self.get_challenge()

    def complete(self, *chain):
        assert self.prepare(*chain) == "9000"
        return self.authenticate(chain[-1])

    def read_dg3(self):
        data, status = self.send("00B08300", le="01")
        assert data == (b"\x63" if status == "9000" else b"")
        return status

    def in_plain(self, header, *data, le=""):
        return self._answered_in_plain(apdu(header, *data, le=le))

    def in_class_8c(self, header, *data):
        return self._answered_in_plain(self.wrap("8C" + header[2:], *data))

    def in_lost_channel(self, header="00B09E0001", *data):
        return self._answered_in_plain(self.wrap(header, *data))

    def _answered_in_plain(self, command):
        data, status = self.plain(command)
        assert data == b""
        return status


def terminal_for(trust_point, access="bac"):
    """A terminal that has done Chip Authentication with a new card."""
    terminal = Terminal(card_trusting(trust_point), access)
    terminal.start()
    return terminal
