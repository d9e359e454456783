"""Checking a CNS's key for qualified signatures, in the classic layout of DF_DS."""

from collections.abc import Mapping

from attrs import evolve

from cieemu.terminal import pki
from cieemu.terminal.cie2 import Cie2
from cieemu.terminal.reading import ReadContext
from cieemu.terminal.report import Report, require

_CERTIFICATE, _KEY_DF = "1400/9010", "1400/8110"
_KEY, _PIN = 0x10, 0x1A


def read(context: ReadContext) -> None:
    """Adds checks whose names start with "signature-"."""
    own, report = _check(context), context.report
    report.checks += [evolve(check, name=f"signature-{check.name}") for check in own.checks]
    report.data |= {f"signature_{key}": value for key, value in own.data.items()}


def _check(context: ReadContext) -> Report:
    client, report = Cie2(context.channel), Report()
    pin = context.info.signature_pin if context.info else None
    with report.check("certificate"):
        certificate = pki.load_certificate(client.read_file(_CERTIFICATE))
    if not report.needs("certificate", *pki.CERTIFICATE_CHECKS, "pin", "key"):
        return report
    pki.check_certificate(report, certificate, _authority(context.papers))
    with report.check("pin"):
        require(pin, "no signature PIN is known")
        client.select(_KEY_DF)
        client.verify_pin(pin or "", _PIN)
    if report.needs("pin", "key"):
        with report.check("key"):
            key = pki.rsa_key(certificate)
            pki.prove_possession(key, lambda digest: client.sign(digest, key.key_size, _KEY))
    return report


def _authority(papers: Mapping[str, str]) -> Mapping[str, str]:
    """Beside a user's own certificate, which comes with no CRL, the test authority's are apart."""
    if "crl" in papers:
        return papers
    return {"ca": papers["signature-ca"], "crl": papers["signature-crl"]}
