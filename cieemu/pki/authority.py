"""The test certification authority, in memory or in a folder that several cards share."""

import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from attrs import evolve
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.x509.oid import AuthorityInformationAccessOID, NameOID

from cieemu import schema, storage
from cieemu.crypto import randomness, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.errors import AuthorityError
from cieemu.iso7816.cv.public_keys import Scheme
from cieemu.pki import certificates, csca, revocation
from cieemu.pki.certificates import FIRST_DAY, KEY_BITS, LAST_DAY, Credential, Request
from cieemu.pki.cvca import Cvca
from cieemu.pki.key_store import Key
from cieemu.pki.record import (
    RECORD_FILE,
    Record,
    Signer,
    key_from_pem,
    key_to_pem,
    read_record,
    write_record,
)
from cieemu.pki.register import Register
from cieemu.pki.revocation import Reason, Revocation, RevocationList
from cieemu.storage import StrPath

DEFAULT_URL = "http://127.0.0.1:35980"
ORGANISATION = "cieemu TEST"

_REGISTER = "issued"
_IDENTITY_SIZE = 4


class Authority:
    """`Authority()` is a new one in memory; `Authority(path)` is kept in a folder, made if need be.

    `url` starts the CRL and OCSP addresses in its certificates, and `seed` fixes its keys.
    """

    def __init__(
        self, path: StrPath | None = None, *, url: str | None = None, seed: int | str | None = None
    ) -> None:
        self.path = None if path is None else Path(path).absolute()
        self.register = Register(self.path and self.path / _REGISTER)
        self._seed = None if seed is None else str(seed)
        self._lock = threading.RLock()
        identity = randomness.stream(self._seed, "authority")(_IDENTITY_SIZE).hex().upper()
        self._record = Record(identity, _checked_url(url or DEFAULT_URL))
        if self.path:
            self.ca()
            if url and _checked_url(url) != self.url:
                raise AuthorityError(f"{path}: its url is already {self.url}")

    @staticmethod
    def is_in(folder: StrPath) -> bool:
        return os.path.isfile(Path(folder) / RECORD_FILE)  # noqa: PTH113

    @classmethod
    def existing(cls, path: StrPath) -> Self:
        if not cls.is_in(path):
            raise AuthorityError(f"{path}: there is no authority here")
        return cls(path)

    @property
    def identity(self) -> str:
        return self._record.identity

    @property
    def url(self) -> str:
        return self._record.url

    @property
    def certificate(self) -> x509.Certificate:
        return self.ca().certificate

    def certify(self, request: Request, key: RSAPublicKey, random: Randomness) -> x509.Certificate:
        crl, ocsp = (x509.UniformResourceIdentifier(f"{self.url}/{to}") for to in ("crl", "ocsp"))
        services = (
            x509.CRLDistributionPoints([x509.DistributionPoint([crl], None, None, None)]),
            x509.AuthorityInformationAccess(
                [x509.AccessDescription(AuthorityInformationAccessOID.OCSP, ocsp)]
            ),
        )
        ca = self.ca()
        request = request._replace(other=(*request.other, *services))
        return certificates.sign(request, key, ca.certificate.subject, ca.key, random)

    def has_signed(self, certificate: x509.Certificate) -> bool:
        """Whether the CA or one of the CSCAs issued it."""
        return self._issuing_role(certificate) is not None

    def revocations(self) -> dict[int, date]:
        """The days of the CA's revocations and suspensions, by serial number."""
        return {serial: each.time.date() for serial, each in self.revoked().items()}

    def revoked(self, issuer: x509.Certificate | None = None) -> dict[int, Revocation]:
        """The entries of `crl(issuer)`, by serial number."""
        return dict(self._latest().list_of(self._role_of(issuer)).entries)

    def status(self, certificate: x509.Certificate) -> Revocation | None:
        """Its revocation or suspension, if it has one."""
        entries = self._latest().list_of(self._role_of(certificate)).entries
        return entries.get(certificate.serial_number)

    def revoke(
        self,
        certificate: x509.Certificate | Iterable[x509.Certificate],
        on: date | None = None,
        reason: str = "unspecified",
    ) -> None:
        """Revokes certificates of the CA or a CSCA. The reason "certificate-hold" suspends them.

        `on` is a past datetime, by default now; the call may then take a second, as each CRL needs
        one of its own. A plain date means its midnight, and gives a CRL that is repeatable.
        """
        try:
            cause = schema.structure(reason, Reason)
        except ValueError as error:
            raise AuthorityError(str(error)) from None
        time, not_before = revocation.times(on)
        entry, serials = Revocation(time, cause), self._serials_by_role(certificate)
        self._publish(serials, lambda role, old: old.revoking(serials[role], entry, not_before))

    def restore(self, certificate: x509.Certificate | Iterable[x509.Certificate]) -> None:
        """Ends the suspension of certificates."""
        serials, now = self._serials_by_role(certificate), revocation.next_second()
        self._publish(serials, lambda role, old: old.restoring(serials[role], now))

    def crl(
        self, issuer: x509.Certificate | None = None, *, short_lived: bool = False
    ) -> x509.CertificateRevocationList:
        """The list of the CA, or of the CSCA `issuer`, with what other processes have added."""
        role = self._role_of(issuer)
        if short_lived:
            record = self._publish([role], lambda _, old: old.fit_to_serve())
        else:
            record = self._latest()
        return record.list_of(role).sign(record.signers[role].load(), served=short_lived)

    def papers(self, card_papers: Mapping[str, str] | None = None) -> dict[str, str]:
        """What a relying party needs, as PEM. With a card's papers, also the CRL of its CSCA."""
        papers = {"ca": certificates.pem(self.certificate), "crl": certificates.pem(self.crl())}
        if card_papers and "csca" in card_papers:
            root = x509.load_pem_x509_certificate(card_papers["csca"].encode())
            if self.has_signed(root):
                papers["csca-crl"] = certificates.pem(self.crl(root))
        return papers

    def signer(self, role: str, make: Callable[[Randomness], Credential]) -> Credential:
        """The key and certificate for a role, made and kept if there is none yet."""
        if role not in self._record.signers:
            with self._changing() as record:
                if role not in record.signers:
                    made = Signer.of(make(randomness.stream(self._seed, role)))
                    self._record = evolve(record, signers={**record.signers, role: made})
        return self._record.signers[role].load()

    def key(self, role: str, make: Callable[[Randomness], Key]) -> Key:
        """Like `signer`, but for a key without a certificate."""
        if role not in self._record.keys:
            with self._changing() as record:
                if role not in record.keys:
                    made = key_to_pem(make(randomness.stream(self._seed, role)))
                    self._record = evolve(record, keys={**record.keys, role: made})
        return key_from_pem(self._record.keys[role])

    def cvca(self, algorithm: str = "ecdsa") -> Cvca:
        """The root of inspection systems that sign with "ecdsa", "rsa" or "rsa-pss"."""
        try:
            return Cvca(self, schema.structure(algorithm, Scheme))
        except ValueError as error:
            raise AuthorityError(str(error)) from None

    def name(self, role: str) -> x509.Name:
        return certificates.name(
            (NameOID.COUNTRY_NAME, "IT"),
            (NameOID.ORGANIZATION_NAME, ORGANISATION),
            (NameOID.ORGANIZATIONAL_UNIT_NAME, "TEST authority"),
            (NameOID.COMMON_NAME, f"{ORGANISATION} {role} {self.identity}"),
        )

    def root(self, role: str, random: Randomness) -> Credential:
        """A new self-signed authority."""
        key, name = rsa.generate(KEY_BITS, random), self.name(role)
        critical = (
            x509.BasicConstraints(ca=True, path_length=0),
            certificates.key_usage("digital_signature", "key_cert_sign", "crl_sign"),
        )
        request = Request(name, FIRST_DAY, LAST_DAY, critical)
        return Credential(key, certificates.sign(request, key.public_key(), name, key, random))

    def csca(self) -> Credential:
        """The root of the signer of a CIE 3.0's files, if the card has the default settings."""
        return csca.root(self)

    def cscas(self) -> list[Credential]:
        """Every CSCA made so far, also by other processes. `csca()` is made if there is none."""
        self.ca()
        with self._changing() as record:
            made = [each for role, each in record.signers.items() if role.startswith(csca.ROLE)]
        return [each.load() for each in made] or [self.csca()]

    def roles(self) -> list[str]:
        """The roles that `signer` has a key for."""
        return list(self._record.signers)

    def master_list(self) -> bytes:
        """The CSCAs made so far, as a signed ICAO master list in DER."""
        from cieemu.pki import master_list  # It loads asn1crypto's CMS, which few commands need.

        role, root = master_list.SIGNER_ROLE, self.csca()
        signer = self.signer(role, partial(master_list.new_signer, self.name(role), root))
        return master_list.build(self.cscas(), signer)

    def ca(self) -> Credential:
        """The root of the holders' certificates."""
        return self.signer("ca", lambda random: self.root("CA", random))

    def _latest(self) -> Record:
        self.ca()
        with self._changing() as record:
            return record

    def _issuing_role(self, certificate: x509.Certificate) -> str | None:
        for role, signer in self._latest().signers.items():
            issuer = x509.load_pem_x509_certificate(signer.certificate.encode())
            if certificates.is_issued_by(certificate, issuer):
                return role
        return None

    def _role_of(self, certificate: x509.Certificate | None) -> str:
        """The role whose list covers a certificate. A root is its own issuer; None means the CA."""
        if certificate is None:
            return "ca"
        if role := self._issuing_role(certificate):
            return role
        raise AuthorityError(f"certificate {certificate.serial_number:X} is another authority's")

    def _serials_by_role(
        self, given: x509.Certificate | Iterable[x509.Certificate]
    ) -> dict[str, list[int]]:
        serials: dict[str, list[int]] = {}
        for certificate in [given] if isinstance(given, x509.Certificate) else given:
            serials.setdefault(self._role_of(certificate), []).append(certificate.serial_number)
        return serials

    def _publish(
        self, roles: Iterable[str], change: Callable[[str, RevocationList], RevocationList]
    ) -> Record:
        """Changes the lists of the roles, all or none, once the second of their CRLs has come."""
        self.ca()
        while True:
            with self._changing() as record:
                due = revocation.this_second()
                for role in roles:
                    old = record.list_of(role)
                    if (new := change(role, old)) is not old:
                        record = record.with_list(role, new)
                        due = max(due, new.latest.this_update)
                if due <= revocation.this_second():
                    self._record = record
                    return record
            # Without the lock, so that a queue of processes does not run into its timeout.
            revocation.wait_for(due)

    @contextmanager
    def _changing(self) -> Iterator[Record]:
        """Yields the latest record under a lock, and stores what `self._record` then becomes."""
        with self._lock:
            if self.path is None:
                yield self._record
                return
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                with storage.locked(self.path / RECORD_FILE, storage.LOCK_TIMEOUT):
                    stored = read_record(self.path)
                    self._record = stored or self._record
                    yield self._record
                    if self._record is not stored:
                        write_record(self.path, self._record)
            except OSError as error:
                raise AuthorityError(f"{self.path}: {storage.cause(error)}") from None


def _checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_fit = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_fit = False
    if not is_fit or not re.fullmatch("[!-~]+", url):
        raise AuthorityError(f"url: expected an http or https address in ASCII, not {url!r}")
    return url.rstrip("/")
