"""All that an authority remembers, and the files in which a folder keeps it."""

from datetime import date
from pathlib import Path
from typing import cast

from attrs import evolve, field, frozen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu import added, schema, storage
from cieemu.errors import AuthorityError
from cieemu.pki import certificates
from cieemu.pki.certificates import Credential
from cieemu.pki.key_store import Key
from cieemu.pki.revocation import RevocationList

FORMAT = storage.Format("cieemu test authority", 1)
RECORD_FILE = "authority.json"
_CA, _CRL = "ca.pem", "crl.pem"


@frozen
class Signer:
    """A key and its certificate, as PEM."""

    key: str
    certificate: str

    @staticmethod
    def of(credential: Credential) -> "Signer":
        return Signer(key_to_pem(credential.key), certificates.pem(credential.certificate))

    def load(self) -> Credential:
        key = key_from_pem(self.key)
        certificate = x509.load_pem_x509_certificate(self.certificate.encode())
        if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
            raise ValueError("the key is not the certificate's")
        return Credential(key, certificate)

    def __attrs_post_init__(self) -> None:
        self.load()


@frozen
class Record:
    identity: str
    """It is part of the authority's names, so that two authorities can sit in one trust store."""
    url: str
    signers: dict[str, Signer] = field(factory=dict)
    """By role. Each is made when it is first needed."""
    revoked: dict[int, date] = field(factory=dict)
    """The CA's revocations by serial number, in a record that has no list for the CA."""
    keys: dict[str, str] = field(factory=dict)
    """The keys that have no X.509 certificate, as PEM, by role."""
    lists: dict[str, RevocationList] = field(factory=dict, metadata=added.LATER)
    """By the role of their issuer."""

    def list_of(self, role: str) -> RevocationList:
        return self.lists.get(role) or RevocationList.of_days(self.revoked if role == "ca" else {})

    def with_list(self, role: str, changed: RevocationList) -> "Record":
        revoked = {} if role == "ca" else self.revoked
        return evolve(self, revoked=revoked, lists={**self.lists, role: changed})


def read_record(folder: Path) -> Record | None:
    if not (path := folder / RECORD_FILE).exists():
        if any((folder / name).exists() for name in (_CA, _CRL)):
            raise AuthorityError(f"{folder}: holds another authority's files, and no {RECORD_FILE}")
        return None
    try:
        with storage.reading_only(None):  # The folder is its owner's choice, never a request's.
            return schema.structure(FORMAT.loads(storage.read_text(path)), Record)
    except ValueError as error:
        raise AuthorityError(f"{path}: {error}") from None


def write_record(folder: Path, record: Record) -> None:
    storage.write(folder / RECORD_FILE, FORMAT.dumps(schema.unstructure(record)))
    storage.write(folder / _CA, record.signers["ca"].certificate, storage.READABLE_BY_ALL)
    crl = record.list_of("ca").sign(record.signers["ca"].load())
    storage.write(folder / _CRL, certificates.pem(crl), storage.READABLE_BY_ALL)


def key_to_pem(key: Key) -> str:
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return key.private_bytes(*form, serialization.NoEncryption()).decode()


def key_from_pem(pem: str) -> Key:
    key = serialization.load_pem_private_key(
        pem.encode(), None, unsafe_skip_rsa_key_validation=True
    )
    return cast(Key, key)
