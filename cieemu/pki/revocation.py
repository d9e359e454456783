"""What one issuer has revoked, and the CRLs that say so (RFC 5280 section 5).

Of two CRLs, verifiers take the one with the later thisUpdate, which counts whole seconds, and they
refuse one that is dated in the future. So each edition has a second of its own, and is not
published before that second.
"""

import time
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from enum import Enum
from typing import Self

from attrs import evolve, field, frozen
from cryptography import x509
from cryptography.hazmat.primitives import hashes

from cieemu.errors import AuthorityError
from cieemu.pki.certificates import FIRST_DAY, LAST_DAY, Credential, midnight

SHORT_LIFE = timedelta(minutes=1)
"""The life of a served CRL or an OCSP answer. Short, so that a cache soon shows a revocation."""

_SECOND = timedelta(seconds=1)
_CLOCK_TICK = timedelta(milliseconds=20)
"""C's time(), which OpenSSL reads, may be this far behind our clock."""
_LONGEST_WAIT = timedelta(seconds=5)


class Reason(Enum):
    """The reasons of section 5.3.1 that apply to a holder or a signer."""

    UNSPECIFIED = x509.ReasonFlags.unspecified
    KEY_COMPROMISE = x509.ReasonFlags.key_compromise
    AFFILIATION_CHANGED = x509.ReasonFlags.affiliation_changed
    SUPERSEDED = x509.ReasonFlags.superseded
    CESSATION_OF_OPERATION = x509.ReasonFlags.cessation_of_operation
    CERTIFICATE_HOLD = x509.ReasonFlags.certificate_hold
    PRIVILEGE_WITHDRAWN = x509.ReasonFlags.privilege_withdrawn


@frozen
class Revocation:
    time: datetime
    reason: Reason = Reason.UNSPECIFIED

    @property
    def is_suspension(self) -> bool:
        return self.reason is Reason.CERTIFICATE_HOLD

    @property
    def reason_code(self) -> x509.ReasonFlags | None:
        """Section 5.3.1 asks that "unspecified" be left out."""
        return None if self.reason is Reason.UNSPECIFIED else self.reason.value


@frozen
class Edition:
    number: int
    this_update: datetime


@frozen
class RevocationList:
    lasting: Edition
    """The edition for files and card images, which does not expire."""
    served: Edition | None = None
    """A later edition of the same entries, with a short life."""
    entries: dict[int, Revocation] = field(factory=dict)
    """By serial number."""

    @classmethod
    def of_days(cls, days: Mapping[int, date]) -> Self:
        """The list of a record that has only the day of each revocation, or none at all."""
        entries = {serial: Revocation(midnight(day)) for serial, day in days.items()}
        past = (each.time for each in entries.values() if each.time <= datetime.now(UTC))
        edition = Edition(len(entries) + 1, max(past, default=midnight(FIRST_DAY)))
        return cls(edition, entries=entries)

    @property
    def latest(self) -> Edition:
        return self.served or self.lasting

    def revoking(self, serials: Iterable[int], new: Revocation, not_before: datetime) -> Self:
        """A revocation is final. One that follows a suspension dates from the suspension."""
        entries = dict(self.entries)
        for serial in serials:
            old = entries.get(serial)
            if old is None:
                entries[serial] = new
            elif old.is_suspension:
                entries[serial] = evolve(new, time=min(old.time, new.time))
            elif new.is_suspension:
                raise AuthorityError(f"certificate {serial:X} is revoked, and cannot be suspended")
        return self._with(entries, not_before)

    def restoring(self, serials: Iterable[int], not_before: datetime) -> Self:
        entries = dict(self.entries)
        for serial in set(serials):
            old = entries.pop(serial, None)
            if old is None or not old.is_suspension:
                raise AuthorityError(f"certificate {serial:X} is not suspended")
        return self._with(entries, not_before)

    def fit_to_serve(self) -> Self:
        """The list with a served edition that has at least half its life left."""
        now = this_second()
        if self.served and now < self.served.this_update + SHORT_LIFE / 2:
            return self
        return evolve(self, served=self._next_edition(now))

    def sign(self, issuer: Credential, *, served: bool = False) -> x509.CertificateRevocationList:
        edition = self.latest if served else self.lasting
        builder = x509.CertificateRevocationListBuilder(
            issuer_name=issuer.certificate.subject,
            last_update=edition.this_update,
            next_update=edition.this_update + SHORT_LIFE if served else midnight(LAST_DAY),
            revoked_certificates=[_entry(*each) for each in sorted(self.entries.items())],
        )
        identifier = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.key.public_key())
        for extension in (identifier, x509.CRLNumber(edition.number)):
            builder = builder.add_extension(extension, critical=False)
        return builder.sign(issuer.key, hashes.SHA256())

    def _with(self, entries: dict[int, Revocation], not_before: datetime) -> Self:
        if entries == self.entries:
            return self
        return evolve(self, lasting=self._next_edition(not_before), served=None, entries=entries)

    def _next_edition(self, not_before: datetime) -> Edition:
        return Edition(self.latest.number + 1, max(self.latest.this_update + _SECOND, not_before))


def this_second() -> datetime:
    """The latest whole second that has begun for every program on this machine."""
    return (datetime.now(UTC) - _CLOCK_TICK).replace(microsecond=0)


def next_second() -> datetime:
    """The first whole second that is later than any signature made so far."""
    return datetime.now(UTC).replace(microsecond=0) + _SECOND


def wait_for(second: datetime) -> None:
    delay = second + _CLOCK_TICK - datetime.now(UTC)
    if delay > _LONGEST_WAIT:
        raise AuthorityError(f"the clock is behind the last CRL; the next can be of {second}")
    time.sleep(max(delay.total_seconds(), 0))


def times(on: date | None) -> tuple[datetime, datetime]:
    """The time of a revocation that is asked for `on`, and the earliest time of its CRL."""
    if on is None:
        now = next_second()
        return now, now
    if isinstance(on, datetime):
        moment = on if on.tzinfo else on.replace(tzinfo=UTC)
        if not midnight(FIRST_DAY) <= moment <= datetime.now(UTC):
            raise AuthorityError(f"a revocation's time is from {FIRST_DAY} to now, not {moment}")
        return moment.astimezone(UTC).replace(microsecond=0), next_second()
    # A past day takes nothing from the clock, so that a seed fixes the CRL in a card's papers.
    start = min(midnight(on), this_second())
    return start, start


def _entry(serial: int, revocation: Revocation) -> x509.RevokedCertificate:
    builder = x509.RevokedCertificateBuilder(serial, revocation.time)
    if revocation.reason_code:
        builder = builder.add_extension(x509.CRLReason(revocation.reason_code), critical=False)
    return builder.build()
