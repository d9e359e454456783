"""What the two certificates of a CNS say."""

from cryptography import x509
from cryptography.x509.oid import NameOID

from cieemu.issuing import usages
from cieemu.issuing.cie2.personal_data import PersonalData
from cieemu.issuing.cie2.settings import Cie2Settings, SignatureSettings
from cieemu.issuing.order import Order
from cieemu.pki import certificates
from cieemu.pki.authority import ORGANISATION
from cieemu.pki.certificates import Request

# The certifier's own policies. The arc 2.999 is reserved for examples.
_AUTHENTICATION_POLICY = x509.ObjectIdentifier("2.999.1.1")
_SIGNATURE_POLICY = x509.ObjectIdentifier("2.999.1.2")
# AgID prescribes this text, letter for letter.
_CNS_NOTICE = (
    "Identifies X.509 authentication certificates issued for the italian National Service Card "
    "(CNS) project in according to the italian regulation"
)
_DESCRIPTION = x509.ObjectIdentifier("2.5.4.13")
_MAX_COMMON_NAME = 64


def authentication(order: Order[Cie2Settings], data: PersonalData, common_name: str) -> Request:
    """AgID's profile of the CNS authentication certificate, version 1.1."""
    policies = [
        x509.PolicyInformation(certificates.CNS_POLICY, [x509.UserNotice(None, _CNS_NOTICE)]),
        _own_policy(order, _AUTHENTICATION_POLICY),
    ]
    subject = _subject(data, (NameOID.COMMON_NAME, common_name))
    return _request(order, subject, order.settings, policies)


def signature(order: Order[Cie2Settings], data: PersonalData, card_id: str) -> Request:
    """Chapter 5.1 of "Linee guida CNS" 3.0, with the serialNumber of ETSI EN 319 412-1."""
    born = f"{order.holder.birth_date:%d-%m-%Y}"
    subject = _subject(
        data,
        (NameOID.SERIAL_NUMBER, f"TINIT-{data.fiscal_code}"),
        (NameOID.COMMON_NAME, _signer_name(data, card_id)),
        (_DESCRIPTION, f"C={data.surname}/N={data.given_name}/D={born}"),
    )
    policies = [_own_policy(order, _SIGNATURE_POLICY)]
    return _request(order, subject, order.settings.signature, policies)


def _signer_name(data: PersonalData, card_id: str) -> str:
    """Names that do not fit are cut. The subject's other attributes hold them whole."""
    codes = f"{data.fiscal_code}/{card_id}"
    room = _MAX_COMMON_NAME - len(f"//{codes}")
    surname = data.surname[: max(room // 2, room - len(data.given_name))]
    return f"{surname}/{data.given_name[: room - len(surname)]}/{codes}"


def _subject(data: PersonalData, *more: tuple[x509.ObjectIdentifier, str]) -> x509.Name:
    return certificates.name(
        (NameOID.COUNTRY_NAME, "IT"),
        (NameOID.ORGANIZATION_NAME, ORGANISATION),
        (NameOID.ORGANIZATIONAL_UNIT_NAME, "TEST administration"),
        (NameOID.SURNAME, data.surname),
        (NameOID.GIVEN_NAME, data.given_name),
        *more,
    )


def _own_policy(order: Order[Cie2Settings], oid: x509.ObjectIdentifier) -> x509.PolicyInformation:
    return x509.PolicyInformation(oid, [f"{order.authority.url}/cps"])


def _request(
    order: Order[Cie2Settings],
    subject: x509.Name,
    settings: Cie2Settings | SignatureSettings,
    policies: list[x509.PolicyInformation],
) -> Request:
    critical = usages.key_usage(settings.key_usage)
    purposes = usages.extended_key_usage(settings.extended_key_usage)
    other = [*purposes, x509.CertificatePolicies(policies)]
    return Request(subject, order.issued, order.expires, critical, other)
