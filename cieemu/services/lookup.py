"""From a CIE 3.0's service number to its holder's fiscal code, and back (section 6.11)."""

from datetime import UTC, datetime
from http import HTTPStatus

from cryptography import x509
from cryptography.x509.oid import NameOID

from cieemu.pki.authority import Authority
from cieemu.pki.certificates import CIE_POLICY

KEYS = ("fiscal_code", "service_number")
"""In the order in which a certificate's common name has them."""


def look_up(authority: Authority, key: str, value: str) -> tuple[HTTPStatus, dict[str, str]]:
    """If a holder has several cards, the last valid one counts."""
    revoked, now = authority.revoked(), datetime.now(UTC)
    refusals = []
    for certificate in reversed(authority.register.all()):
        if (identity := _identity(certificate)).get(key) != value.strip().upper():
            continue
        if entry := revoked.get(certificate.serial_number):
            refusals.append("suspended" if entry.is_suspension else "revoked")
        elif now > certificate.not_valid_after_utc:
            refusals.append("expired")
        elif now >= certificate.not_valid_before_utc:
            return HTTPStatus.OK, identity
    if refusals:
        return HTTPStatus.GONE, {"error": refusals[0]}
    return HTTPStatus.NOT_FOUND, {"error": "unknown"}


def _identity(certificate: x509.Certificate) -> dict[str, str]:
    values = (extension.value for extension in certificate.extensions)
    policies = next((each for each in values if isinstance(each, x509.CertificatePolicies)), ())
    if CIE_POLICY not in (policy.policy_identifier for policy in policies):
        return {}
    (name,) = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
    return dict(zip(KEYS, str(name.value).split("/"), strict=False))
