"""Personalising the IAS application."""

from typing import ClassVar

from asn1crypto import core
from cryptography import x509
from cryptography.x509.oid import NameOID

from cieemu import schema
from cieemu.apps.ias import memory as ias
from cieemu.apps.ias.device import GROUP
from cieemu.apps.ias.inventory import address
from cieemu.apps.ias.memory import CODE_SIZE, KEY_BITS, Access, Code, Ef, Memory
from cieemu.apps.ias.objects import Sdo
from cieemu.crypto import rsa
from cieemu.iso7816 import tlv
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MF, File, FileTree, Structure
from cieemu.issuing.cie3 import ext_cv
from cieemu.issuing.cie3.document import Document, Personalised, before_tampering
from cieemu.issuing.cie3.settings import Cie3Settings, Generation
from cieemu.issuing.cie3.sod import Style
from cieemu.issuing.credentials import holder_credential
from cieemu.issuing.order import Order, luhn_digit
from cieemu.pki import certificates
from cieemu.pki.certificates import Request

CODES = {"pin": address(Sdo.PIN), "puk": address(Sdo.PUK)}
_NOTICE = "X.509 authentication certificate of an emulated TEST card. It identifies nobody."
_PIN_TRIES, _PUK_TRIES = 3, 10
_PAN_TAG, _PAN_ISSUER = 0x5A, "938000"
_PUBLIC_KEY_FILES = (ias.EF_CIE_KPUB, ias.EF_INT_KPUB, ias.EF_SERVIZI_INT_KPUB)
_EARLY_SOD_ORDER = (0xA5, 0xA4, 0xA1, 0xA3, 0xA2, 0x1B)  # As on a card of 2019.
_OBJECT_NAMES = {Sdo.PIN: "pin", Sdo.PUK: "puk"}


class DhParameters(core.Sequence):  # type: ignore[misc]
    _fields: ClassVar = [(name, core.Integer) for name in "pgq"]


def personalise(order: Order[Cie3Settings], document: Document) -> Personalised[Memory]:
    settings = order.settings
    pin = _code("pin", settings.pin, _PIN_TRIES, blocked=settings.condition == "blocked")
    puk = _code("puk", settings.puk, _PUK_TRIES, blocked=False)
    credential, papers = holder_credential(order, KEY_BITS, lambda: _request(order, document))
    keys = [credential.key, *(order.new_key(KEY_BITS) for _ in range(2))]
    contents = {
        **_root_files(settings, document),
        ias.EF_ID_SERVIZI: document.service_number.encode(),
        ias.EF_SERIALE: document.number.encode(),
        ias.EF_CERT_CIE: certificates.der(credential.certificate),
    }
    for file, key in zip(_PUBLIC_KEY_FILES, keys, strict=True):
        contents[file] = certificates.pkcs1(key.public_key())
    contents[ias.EF_SOD] = _sod(order, document, contents)
    for file in ias.DER_FILES:
        contents[file] += bytes(settings.padding)
    if settings.condition == "cloned":
        keys = [order.new_key(KEY_BITS) for _ in keys]
    authentication, device, services = (rsa.PrivateKey.of(key.private_numbers()) for key in keys)
    memory = Memory(
        _tree(contents),
        pin,
        puk,
        authentication,
        device,
        services,
        ext_cv.MODULUS,
        ext_cv.PUBLIC_EXPONENT,
        refuses=settings.refusals,
    )
    names = {
        str(MF): "MF",
        str(ias.DF_CIE): "DF_CIE",
        **{str(file.path): file.name for file in contents},
        **{address(sdo): _OBJECT_NAMES.get(sdo, sdo.name) for sdo in Sdo},
    }
    return Personalised(memory, names, papers)


def _code(key: str, digits: str, tries: int, *, blocked: bool) -> Code:
    if len(digits) != CODE_SIZE:
        raise schema.Mistake(f"expected {CODE_SIZE} digits, not {len(digits)}", key)
    return Code(digits.encode(), RetryCounter(tries, 0 if blocked else tries))


def _root_files(settings: Cie3Settings, document: Document) -> dict[Ef, bytes]:
    with schema.at("chips", settings.chip, "ef_atr"):
        ef_atr = schema.choose(settings.chips[settings.chip].ef_atr, settings.ef_atr, "vendor")
    # The official middleware finds its cache by the service number in here.
    pan = _PAN_ISSUER + document.service_number
    return {
        ias.EF_ATR: ef_atr,
        ias.EF_SN_ICC: tlv.encode(_PAN_TAG, bytes.fromhex(f"{pan}{luhn_digit(pan)}F")),
        ias.EF_DH: DhParameters({"p": GROUP.p, "g": GROUP.g, "q": GROUP.q}).dump(),
    }


def _sod(order: Order[Cie3Settings], document: Document, contents: dict[Ef, bytes]) -> bytes:
    if order.settings.condition == "tampered":
        contents = {**contents, ias.EF_ID_SERVIZI: before_tampering(contents[ias.EF_ID_SERVIZI])}
    style, numbers = Style.SHA512, tuple(ias.SIGNED_FILES)
    if order.settings.generation is Generation.EARLY:
        style, numbers = Style.SHA256, _EARLY_SOD_ORDER
    signed = {number: contents[ias.SIGNED_FILES[number]] for number in numbers}
    return document.signer.sod(signed, style, order.random)


def _tree(contents: dict[Ef, bytes]) -> FileTree[Access]:
    mf = File(Structure.DF, 0, Access.ALWAYS, name=ias.ROOT_AID)
    df = File(Structure.DF, 0, Access.ALWAYS, name=ias.CIE_AID)
    efs = {ef.path: File.holding(data, ef.access, ef.sfi) for ef, data in contents.items()}
    return FileTree({MF: mf, ias.DF_CIE: df, **efs})


def _request(order: Order[Cie3Settings], document: Document) -> Request:
    """Follows section 6.12, but with X.520's OIDs for surname and givenName, which it swaps."""
    holder = order.holder
    subject = certificates.name(
        (NameOID.SERIAL_NUMBER, f"IDCIT-{document.number}"),
        (NameOID.SURNAME, holder.surname.upper()),
        (NameOID.GIVEN_NAME, holder.given_name.upper()),
        (NameOID.COMMON_NAME, f"{holder.fiscal_code}/{document.service_number}"),
        (NameOID.COUNTRY_NAME, "IT"),
    )
    practice_statement, notice = f"{order.authority.url}/cps", x509.UserNotice(None, _NOTICE)
    policy = x509.PolicyInformation(certificates.CIE_POLICY, [practice_statement, notice])
    return certificates.for_client(subject, order.issued, order.expires, policy)
