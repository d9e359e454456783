"""The holder's key and certificate: the user's own, or new ones under the test authority."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPublicKey
from cryptography.hazmat.primitives.serialization import pkcs12

from cieemu import schema
from cieemu.issuing import key_files
from cieemu.issuing.order import Order
from cieemu.pki import certificates
from cieemu.pki.certificates import Credential, Request
from cieemu.schema import Mistake

# A wrong or missing password is a ValueError or a TypeError, depending on the format.
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)


class Bundle(NamedTuple):
    """What a user's file holds."""

    key: RSAPrivateKey | None
    certificates: list[x509.Certificate]


def holder_credential(
    order: Order[Any], bits: int, request: Callable[[], Request]
) -> tuple[Credential, dict[str, str]]:
    """The credential, and the papers that go with it."""
    key, given = _users_bundle(order, bits)
    if given:
        assert key
        mine = [each for each in given if each.public_key() == key.public_key()]
        if not mine:
            raise Mistake("it certifies another key than the one given", "certificate")
        if order.settings.condition in ("expired", "revoked"):
            raise Mistake("a certificate of your own keeps its dates and status", "condition")
        chain = [each for each in given if each is not mine[0]]
        papers = {"cert": certificates.pem(mine[0]), "ca": certificates.pem(*chain)}
        return Credential(key, mine[0]), {name: pem for name, pem in papers.items() if pem}
    credential = certified(order, key or order.new_key(bits), request())
    return credential, {
        "cert": certificates.pem(credential.certificate),
        **order.authority.papers(),
    }


def certified(order: Order[Any], key: RSAPrivateKey, request: Request) -> Credential:
    """The key with a certificate from the test authority, revoked if the order says so."""
    certificate = order.authority.certify(request, key.public_key(), order.random)
    if order.settings.condition == "revoked":
        order.authority.revoke(certificate, order.issued)
    return Credential(key, certificate)


def holders_certificates(papers: Mapping[str, str]) -> list[x509.Certificate]:
    """The certificates of a card's own keys, the one for authentication first."""
    pems = (papers[name] for name in ("cert", "signature-cert") if name in papers)
    return [x509.load_pem_x509_certificate(pem.encode()) for pem in pems]


def _users_bundle(order: Order[Any], bits: int) -> Bundle:
    settings = order.settings
    bundles = {}
    for name, content in (("key", settings.key), ("certificate", settings.certificate)):
        if content is not None:
            with schema.at(name):
                bundles[name] = read_bundle(content, settings.key_password)
    key = next((bundle.key for bundle in bundles.values() if bundle.key), None)
    if bundles and key is None:
        for name in bundles:
            if key_files.has_encrypted_key(getattr(settings, name)):
                raise Mistake(key_files.why_locked(settings.key_password), name)
        raise Mistake("expected the private key, here or in the certificate's file", "key")
    if "certificate" in bundles and not bundles["certificate"].certificates:
        raise Mistake("the file holds no certificate", "certificate")
    if key and key.key_size != bits:
        raise Mistake(
            f"the key has {key.key_size} bits, and chip {settings.chip} takes {bits}",
            next(iter(bundles)),
        )
    found = [each for bundle in reversed(bundles.values()) for each in bundle.certificates]
    return Bundle(key, found)


def read_bundle(content: bytes, password: str | None) -> Bundle:
    """Reads PEM, DER or PKCS#12."""
    secret = None if password is None else password.encode()
    key: object = None
    found: list[x509.Certificate] = []
    with suppress(*_UNREADABLE):
        key, certificate, others = pkcs12.load_key_and_certificates(content, secret)
        found = [certificate, *others] if certificate else others
    for load_key in (serialization.load_pem_private_key, serialization.load_der_private_key):
        for attempt in {secret, None}:
            with suppress(*_UNREADABLE):
                key = key or load_key(content, attempt)
    with suppress(*_UNREADABLE):
        found = found or x509.load_pem_x509_certificates(content)
    with suppress(*_UNREADABLE):
        found = found or [x509.load_der_x509_certificate(content)]
    if key is None and not found:
        raise ValueError(key_files.why_unreadable(content, password))
    if key is not None and not isinstance(key, RSAPrivateKey):
        raise ValueError("expected an RSA key")
    return Bundle(key, found)


def read_key(content: bytes, password: str | None) -> RSAPrivateKey | RSAPublicKey:
    """A private key, or a public one by itself or in a certificate."""
    key = key_files.public_key(content)
    if key is None:
        bundle = read_bundle(content, password)
        key = bundle.key or bundle.certificates[0].public_key()
    if not isinstance(key, RSAPrivateKey | RSAPublicKey):
        raise ValueError("expected an RSA key")
    return key
