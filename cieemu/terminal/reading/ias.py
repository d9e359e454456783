"""Reading the IAS application of a CIE 3.0."""

from contextlib import suppress
from functools import partial

from cryptography import x509
from cryptography.x509.oid import NameOID

from cieemu.apps.ias import memory
from cieemu.apps.ias.memory import Access, Ef, Key
from cieemu.errors import TerminalError
from cieemu.iso7816 import tlv
from cieemu.terminal import passive, pki
from cieemu.terminal.channel import Channel
from cieemu.terminal.ias import Ias
from cieemu.terminal.reading import ReadContext
from cieemu.terminal.report import Report, require

_AFTER_CERTIFICATE = (*pki.CERTIFICATE_CHECKS, "signature")
_AFTER_PIN = ("certificate", *_AFTER_CERTIFICATE)


def probe(channel: Channel) -> None:
    Ias(channel).select()


def read(context: ReadContext) -> None:
    client, report = Ias(context.channel), context.report
    files: dict[Ef, bytes] = {}
    with report.check("service-number"):
        client.select()
        report.data["service_number"] = client.service_number()
    # What is missing or malformed fails passive authentication below.
    with suppress(TerminalError, ValueError):
        for file in (memory.EF_SOD, *memory.SIGNED_FILES.values()):
            if file.access is Access.ALWAYS:
                files[file] = _content(client, file)
    with report.check("anti-clone"):
        key = client.public_key(memory.EF_SERVIZI_INT_KPUB)
        pki.prove_possession(key, partial(client.sign, key=Key.SERVICES))
    with report.check("secure-channel"):
        proof = client.authenticate()
    if report.needs("secure-channel", "device-authentication", "pin", *_AFTER_PIN):
        with report.check("device-authentication"):
            proof.verify(client.public_key(memory.EF_INT_KPUB))
        # A real terminal would not give its PIN to a clone. This one goes on, to report on it all.
        with report.check("pin"):
            require(context.pin, "no PIN is known")
            client.verify_pin(context.pin or "")
        if report.needs("pin", *_AFTER_PIN):
            _read_after_pin(client, context, files)
    with report.check("passive-authentication"):
        require(memory.EF_ID_SERVIZI in files, "EF.SOD or a file that it signs cannot be read")
        signed = {n: (ef.name, files[ef]) for n, ef in memory.SIGNED_FILES.items() if ef in files}
        require("csca" in context.papers, "no CSCA is known")
        passive.verify(files[memory.EF_SOD], context.papers["csca"], signed)
    if memory.EF_SOD in files:
        passive.check_signer(report, files[memory.EF_SOD], context.papers)
    else:
        report.skip("EF.SOD cannot be read", *passive.SIGNER_CHECKS)


def _content(client: Ias, file: Ef) -> bytes:
    """Reads a file without its padding, which EF.SOD does not sign."""
    content = client.read_file(file)
    return tlv.first(content).encoded if file in memory.DER_FILES else content


def _read_after_pin(client: Ias, context: ReadContext, files: dict[Ef, bytes]) -> None:
    report = context.report
    with report.check("certificate"):
        files |= {file: _content(client, file) for file in (memory.EF_SERIALE, memory.EF_CERT_CIE)}
        report.data["serial"] = files[memory.EF_SERIALE].decode("ascii")
        certificate = pki.load_certificate(files[memory.EF_CERT_CIE])
    if report.needs("certificate", *_AFTER_CERTIFICATE):
        _report_holder(report, certificate)
        pki.check_certificate(report, certificate, context.papers)
        with report.check("signature"):
            pki.prove_possession(pki.rsa_key(certificate), client.sign)


def _report_holder(report: Report, certificate: x509.Certificate) -> None:
    report.data["surname"] = pki.attribute(certificate, NameOID.SURNAME)
    report.data["given_name"] = pki.attribute(certificate, NameOID.GIVEN_NAME)
    report.data["fiscal_code"] = pki.attribute(certificate, NameOID.COMMON_NAME).partition("/")[0]
