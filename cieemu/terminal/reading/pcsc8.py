"""Reading a PC/SC part 8 card."""

from cryptography.x509.oid import NameOID

from cieemu.terminal import pki
from cieemu.terminal.channel import Channel
from cieemu.terminal.pcsc8 import Pcsc8
from cieemu.terminal.reading import ReadContext
from cieemu.terminal.report import require

_MAKER_CERTIFICATE = "3F15/0001"


def probe(channel: Channel) -> None:
    Pcsc8(channel).select(_MAKER_CERTIFICATE)


def read(context: ReadContext) -> None:
    client, report = Pcsc8(context.channel), context.report
    with report.check("certificate"):
        certificate = pki.load_certificate(client.read_file(_MAKER_CERTIFICATE))
        report.data["serial"] = pki.attribute(certificate, NameOID.SERIAL_NUMBER)
    if report.needs("certificate", *pki.CERTIFICATE_CHECKS, "card-authentication"):
        pki.check_certificate(report, certificate, context.papers)
        with report.check("card-authentication"):
            client.authenticate_card(pki.rsa_key(certificate))
    with report.check("pin"):
        require(context.pin, "no PIN is known")
        client.verify_pin(context.pin or "")
    if report.needs("pin", "signature"):
        with report.check("signature"):
            key = client.public_key()
            pki.prove_possession(key, lambda digest_info: client.sign(digest_info, key.key_size))
