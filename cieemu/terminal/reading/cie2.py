"""Reading a CIE 2.0 or a CNS."""

from cryptography.x509.oid import NameOID

from cieemu.issuing.cie2.contents import common_name
from cieemu.issuing.cie2.personal_data import PersonalData, iso_date
from cieemu.terminal import pki
from cieemu.terminal.channel import Channel
from cieemu.terminal.cie2 import Cie2
from cieemu.terminal.reading import ReadContext, cns_signature
from cieemu.terminal.report import require

_CARD_ID, _PERSONAL_DATA = "1000/1003", "1100/1102"
_DATES = ("issued", "expires", "birth_date")


def probe(channel: Channel) -> None:
    Cie2(channel).select(_PERSONAL_DATA)


def read(context: ReadContext) -> None:
    _read_authentication(context)
    if "signature-cert" in context.papers:
        cns_signature.read(context)


def _read_authentication(context: ReadContext) -> None:
    client, report = Cie2(context.channel), context.report
    with report.check("personal-data"):
        report.data["serial"] = client.read_file(_CARD_ID).decode("ascii")
        content = client.read_file(_PERSONAL_DATA)
        fields = PersonalData.parse(content)._asdict()
        fields["issuer_code"] = fields.pop("issuer")
        report.data |= {k: iso_date(v) if k in _DATES else v for k, v in fields.items() if v}
    with report.check("certificate"):
        certificate = pki.load_certificate(client.read_certificate())
    if not report.needs("certificate", "binding", *pki.CERTIFICATE_CHECKS, "pin", "signature"):
        return
    if "/" not in (name := pki.attribute(certificate, NameOID.COMMON_NAME)):
        report.skip("the certificate's name is not in the form of a CNS", "binding")
    elif report.needs("personal-data", "binding"):
        with report.check("binding"):
            expected = common_name(report.data["serial"], content)
            require(name == expected, "the certificate was issued for other data or another card")
    pki.check_certificate(report, certificate, context.papers)
    with report.check("pin"):
        require(context.pin, "no PIN is known")
        client.verify_pin(context.pin or "")
    if report.needs("pin", "signature"):
        with report.check("signature"):
            key = pki.rsa_key(certificate)
            pki.prove_possession(key, lambda digest_info: client.sign(digest_info, key.key_size))
