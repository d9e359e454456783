"""Choosing the document signer of a card."""

from datetime import UTC, datetime

from cieemu.issuing.cie3.settings import Cie3Settings, Generation
from cieemu.issuing.cie3.sod import DocumentSigner
from cieemu.issuing.order import Order
from cieemu.pki import certificates, csca
from cieemu.pki.certificates import LAST_DAY
from cieemu.pki.csca import SIGNER_TERM, SIGNING_PERIOD, Term
from cieemu.pki.signatures import Algorithm

_ALGORITHMS = {Generation.EARLY: Algorithm.SHA1_PKCS1, Generation.CURRENT: Algorithm.SHA512_PSS}


def choose(order: Order[Cie3Settings]) -> DocumentSigner:
    settings, authority = order.settings, order.authority
    algorithm, bits = _ALGORITHMS[settings.generation], settings.csca_bits
    is_revoked = settings.condition == "revoked-signer"
    signer = csca.document_signer(authority, algorithm, bits, _term(order), to_revoke=is_revoked)
    root = csca.root(authority, algorithm, bits).certificate
    if is_revoked:
        authority.revoke(signer.certificate, signer.certificate.not_valid_before_utc.date())
    papers = {"csca": certificates.pem(root), "csca-crl": certificates.pem(authority.crl(root))}
    return DocumentSigner(signer, algorithm, papers)


def _term(order: Order[Cie3Settings]) -> Term:
    today = datetime.now(UTC).date()
    if order.settings.condition == "expired-signer":
        return Term.signing_on(min(order.issued, today) - SIGNER_TERM - SIGNING_PERIOD)
    term = Term.signing_on(order.issued)
    if term.last_day < max(order.expires, today):
        # An old or long-lived card would otherwise fail a check that its condition does not name.
        return term._replace(last_day=LAST_DAY)
    return term
