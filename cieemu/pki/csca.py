"""The CSCAs of the CIE 3.0 and their document signers (ICAO 9303 part 12).

An authority has a CSCA for each signature algorithm and key size that its cards have needed.
"""

from datetime import date, timedelta
from typing import NamedTuple, Self

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.x509.oid import NameOID

from cieemu.crypto import rsa
from cieemu.crypto.randomness import Randomness
from cieemu.pki import certificates
from cieemu.pki.certificates import FIRST_DAY, KEY_BITS, LAST_DAY, Credential, Request
from cieemu.pki.key_store import KeyStore
from cieemu.pki.signatures import Algorithm

ROLE = "csca"
"""Starts the role of every CSCA. By itself it is that of a folder with one for all algorithms."""
SIGNING_PERIOD = timedelta(days=90)
SIGNER_TERM = timedelta(days=4109)  # 11 years and 3 months.

# The signer may sign documents of type C, identity cards.
_DOCUMENT_TYPES = x509.UnrecognizedExtension(
    x509.ObjectIdentifier("2.23.136.1.1.6.2"), bytes.fromhex("30080201003103130143")
)
_SIGNER_NUMBERS = 100_000  # The serialNumber in a signer's name has five digits.


class Term(NamedTuple):
    """The validity of a document signer's certificate."""

    first_day: date
    last_day: date

    @classmethod
    def signing_on(cls, day: date) -> Self:
        """A new signer takes over at the end of each signing period."""
        first_day = day - (day - FIRST_DAY) % SIGNING_PERIOD
        return cls(first_day, min(first_day + SIGNER_TERM, LAST_DAY))


def root(
    authority: KeyStore, algorithm: Algorithm = Algorithm.SHA512_PSS, bits: int = KEY_BITS
) -> Credential:
    """The CSCA of that algorithm and size, made if there is none yet."""

    def make(random: Randomness) -> Credential:
        key = rsa.generate(bits, random)
        name = _name(authority, f"CSCA {algorithm.value.upper()} {bits}")
        critical = (
            x509.BasicConstraints(ca=True, path_length=0),
            certificates.key_usage("key_cert_sign", "crl_sign"),
        )
        other = _contacts(authority, key.public_key())
        request = Request(name, FIRST_DAY, LAST_DAY, critical, other)
        draft = certificates.sign(request, key.public_key(), name, key, random)
        return Credential(key, algorithm.sign_again(draft, key, random))

    return authority.signer(_role(authority, algorithm, bits), make)


def document_signer(
    authority: KeyStore, algorithm: Algorithm, bits: int, term: Term, *, to_revoke: bool = False
) -> Credential:
    """A signer under `root`. With `to_revoke` it is another, which signs no good card."""
    csca = root(authority, algorithm, bits)
    title = "revoked signer" if to_revoke else "document signer"

    def make(random: Randomness) -> Credential:
        key = rsa.generate(KEY_BITS, random)
        number = f"{term.first_day.toordinal() % _SIGNER_NUMBERS:05}"
        name = _name(authority, title, (NameOID.SERIAL_NUMBER, number))
        start = certificates.midnight(term.first_day).replace(tzinfo=None)
        other = (
            x509.PrivateKeyUsagePeriod(start, start + SIGNING_PERIOD),
            *_contacts(authority, csca.key.public_key()),
            _DOCUMENT_TYPES,
        )
        request = Request(name, *term, [certificates.key_usage("digital_signature")], other)
        issuer = csca.certificate.subject
        draft = certificates.sign(request, key.public_key(), issuer, csca.key, random)
        return Credential(key, algorithm.sign_again(draft, csca.key, random))

    role = f"{title} {algorithm.value} {bits} {term.first_day} {term.last_day}"
    return authority.signer(role, make)


def _role(authority: KeyStore, algorithm: Algorithm, bits: int) -> str:
    """A folder that has one CSCA for all algorithms keeps to it, since its users trust it."""
    if bits == KEY_BITS and ROLE in authority.roles():
        return ROLE
    return f"{ROLE}-{algorithm.value}-{bits}"


def _name(authority: KeyStore, title: str, *more: tuple[x509.ObjectIdentifier, str]) -> x509.Name:
    """Real names start with CN and end with C."""
    common_name, *others = reversed(list(authority.name(title)))
    return x509.Name([common_name, *certificates.name(*more), *others])


def _contacts(authority: KeyStore, issuer_key: RSAPublicKey) -> list[x509.ExtensionType]:
    """Both alternative names, and where the CRL of the CSCA with that key is."""
    state = x509.DirectoryName(certificates.name((NameOID.LOCALITY_NAME, "ITA")))
    names = [x509.RFC822Name("csca@cieemu.test"), state]
    crl = x509.UniformResourceIdentifier(f"{authority.url}/{crl_path(issuer_key)}")
    return [
        x509.SubjectAlternativeName(names),
        x509.IssuerAlternativeName(names),
        x509.CRLDistributionPoints([x509.DistributionPoint([crl], None, None, None)]),
    ]


def crl_path(key: RSAPublicKey) -> str:
    """Where the CRL of the CSCA with that key is, below the authority's `url`."""
    return f"csca/{x509.SubjectKeyIdentifier.from_public_key(key).digest.hex()}/crl"
