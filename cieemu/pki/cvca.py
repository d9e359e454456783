"""The test CVCA, and the certificates with which inspection systems prove their rights."""

from datetime import date
from typing import NamedTuple

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu.crypto import pss, randomness, rsa
from cieemu.crypto.groups import Curve
from cieemu.crypto.randomness import Randomness
from cieemu.errors import AuthorityError
from cieemu.iso7816 import tlv
from cieemu.iso7816.cv import certificates as cv
from cieemu.iso7816.cv.certificates import Certificate, Holder, Role
from cieemu.iso7816.cv.public_keys import ALGORITHMS, Ec, Scheme
from cieemu.iso7816.security import Cv
from cieemu.pki.certificates import FIRST_DAY, KEY_BITS, LAST_DAY
from cieemu.pki.key_store import Key, KeyStore

_CURVE = Curve("BRAINPOOLP256r1")
_OIDS = {scheme: oid for oid, (scheme, digest) in ALGORITHMS.items() if digest == "sha256"}
_MNEMONICS = {Role.CVCA: "C", Role.DV_DOMESTIC: "D", Role.DV_FOREIGN: "F", Role.TERMINAL: "T"}


class CvCredential(NamedTuple):
    certificate: bytes
    key: Key

    @property
    def holder(self) -> Holder:
        return Certificate.parse(self.certificate).holder

    @property
    def pkcs8(self) -> bytes:
        """The private key, as DER."""
        form = serialization.Encoding.DER, serialization.PrivateFormat.PKCS8
        return self.key.private_bytes(*form, serialization.NoEncryption())

    def sign(self, message: bytes) -> bytes:
        """Signs with the algorithm that the certificate names."""
        return _sign(self.key, self.holder, message)


class Cvca:
    """`Authority.cvca` gives one. Its keys are the authority's, made when first needed."""

    def __init__(self, authority: KeyStore, scheme: Scheme) -> None:
        self._authority = authority
        self._scheme = scheme

    def root(self) -> CvCredential:
        """What a new card trusts."""
        return self.certify(None, Role.CVCA)

    def link(self, generation: int = 1, effective: date = FIRST_DAY) -> CvCredential:
        """The certificate of a later root key, signed by the one before."""
        before = self.link(generation - 1) if generation > 1 else self.root()
        return self.certify(before, Role.CVCA, serial=generation + 1, effective=effective)

    def chain(
        self,
        links: int = 0,
        rights: int = cv.FINGERPRINTS,
        effective: date = FIRST_DAY,
        expires: date = LAST_DAY,
    ) -> list[CvCredential]:
        """What a terminal presents: any links, a DV's certificate, and last its own."""
        chain = [self.link(generation, effective) for generation in range(1, links + 1)]
        issuer = chain[-1] if chain else self.root()
        for role in (Role.DV_DOMESTIC, Role.TERMINAL):
            issuer = self.certify(issuer, role, rights=rights, effective=effective, expires=expires)
            chain.append(issuer)
        return chain

    def certify(
        self,
        issuer: CvCredential | None,
        role: Role,
        *,
        serial: int = 1,
        rights: int = cv.RIGHTS,
        effective: date = FIRST_DAY,
        expires: date = LAST_DAY,
    ) -> CvCredential:
        """Makes any certificate, even one that cards refuse. Role and serial decide the key."""
        if not all(FIRST_DAY <= day <= LAST_DAY for day in (effective, expires)):
            raise AuthorityError(f"a CV certificate's dates are from {FIRST_DAY} to {LAST_DAY}")
        name = f"ITTEST{_MNEMONICS[role]}{self._authority.identity[:4]}{serial:05}"
        key = self._authority.key(f"{self._scheme.value}-{name}", self._new_key)
        public = {Cv.OID: _OIDS[self._scheme], **_public(key, with_curve=role is Role.CVCA)}
        holder = Holder(name.encode(), tlv.join(public), role | rights, effective, expires)
        signer, signing_key = (issuer.holder, issuer.key) if issuer else (holder, key)
        body = cv.body(signer.name, holder)
        signature = tlv.encode(Cv.SIGNATURE, _sign(signing_key, signer, body))
        return CvCredential(tlv.encode(Cv.CERTIFICATE, body + signature), key)

    def _new_key(self, random: Randomness) -> Key:
        if self._scheme is Scheme.ECDSA:
            return ec.derive_private_key(_CURVE.private_key(random), ec.BrainpoolP256R1())
        return rsa.generate(KEY_BITS, random)


def _public(key: Key, *, with_curve: bool) -> dict[int, bytes]:
    if isinstance(key, RSAPrivateKey):
        numbers = key.public_key().public_numbers()
        return {Cv.MODULUS: rsa.to_bytes(numbers.n), Cv.EXPONENT: rsa.to_bytes(numbers.e)}
    point = key.public_key().public_bytes(
        serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
    )
    if not with_curve:
        return {Ec.POINT: point}
    p, a, b, order = map(rsa.to_bytes, (*_CURVE.equation, _CURVE.order))
    return dict(zip(Ec, (p, a, b, _CURVE.generator, order, point, b"\x01"), strict=True))


def _sign(key: Key, holder: Holder, message: bytes) -> bytes:
    """Deterministic, so that a seed fixes the certificates."""
    scheme, digest = ALGORITHMS[tlv.fields(holder.key)[Cv.OID]]
    algorithm = getattr(hashes, digest.upper())()
    if not isinstance(key, RSAPrivateKey):
        signature = key.sign(message, ec.ECDSA(algorithm, deterministic_signing=True))
        size = (key.key_size + 7) // 8
        return b"".join(half.to_bytes(size) for half in utils.decode_dss_signature(signature))
    if scheme is Scheme.RSA_PSS:
        return pss.sign(key, message, digest, randomness.stream(message.hex(), "salt"))
    return key.sign(message, padding.PKCS1v15(), algorithm)
