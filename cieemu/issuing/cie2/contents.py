"""What a profile leaves to the issuer: the values that its `source` keys name."""

import base64
import hashlib
from collections.abc import Callable
from functools import cached_property

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu import schema
from cieemu.apps.cie2 import coding
from cieemu.crypto import rsa
from cieemu.iso7816 import tlv
from cieemu.issuing import doubts, holder, spelling
from cieemu.issuing.cie2 import netlink, personal_data, requests
from cieemu.issuing.cie2.personal_data import PersonalData, day_first
from cieemu.issuing.cie2.settings import Cie2Settings, SignatureSettings
from cieemu.issuing.credentials import certified, holder_credential
from cieemu.issuing.order import Order, luhn_digit
from cieemu.pki import certificates
from cieemu.pki.certificates import Credential, Request
from cieemu.schema import Mistake

# The first digit, 6, means a region's card for a citizen: readers refuse the experimental kinds.
# The rest is the region's number, and no real region has 000.
_ISSUER_CODE = "6000"
_SERIAL_DIGITS = 10
_CARD_ID_DIGITS = 16
_FIELD_SIZES = {"surname": 80, "given_name": 86, "address": 80}

# EF.GDO, from the Netlink specification.
_GDO_SERIAL, _GDO_NAME, _GDO_DISCRETIONARY = 0x5A, 0x5F20, 0x53
_GDO_VERSION = b"PDC0103"
_GDO_NAME_SIZE = 58
_NETLINK_FILES = tuple(bytes([high, 0x01]) for high in range(0xD1, 0xD6))

Content = bytes | tuple[bytes, ...]
"""The bytes of a transparent file, or the records of another."""


class Contents:
    """Each value is made when a profile first asks for it, so a blank card makes none."""

    def __init__(self, order: Order[Cie2Settings], key_bits: int) -> None:
        self.order = order
        self._papers: dict[str, str] = {}
        self._signature: Credential | None = None
        self._key_bits = key_bits
        number = f"{_ISSUER_CODE}{order.digits(_SERIAL_DIGITS)}0"
        certified_id = order.subject and order.subject.card_number(_CARD_ID_DIGITS)
        self.card_id = certified_id or number + luhn_digit(number)

    def maker_of(self, source: str) -> Callable[[], Content | None]:
        """The function that makes the content. If it returns None, the file is left out."""
        signature = self._signature_credential
        sources: dict[str, Callable[[], Content | None]] = {
            "card-id": self.card_id.encode,
            "card-id-bcd": lambda: tlv.encode(_GDO_SERIAL, bytes.fromhex(self.card_id)),
            "personal-data": lambda: self._personal_data,
            "certificate": lambda: certificates.der(self._credential.certificate),
            "public-key": lambda: _public_key(self.holder_key),
            "signature-certificate": lambda: certificates.der(signature().certificate),
            "signature-public-key": lambda: _public_key(signature().key),
            "processor-data": self._processor_data,
            "gdo": self._gdo,
            "photo": lambda: self.order.settings.holder.photo,
            **netlink.Netlink(self.order, self.card_id).sources(),
        }
        return schema.choose(source, sources, "source")

    @property
    def holder_key(self) -> RSAPrivateKey:
        return self._credential.key

    def key_of(self, source: str | None) -> RSAPrivateKey | None:
        """The certified key that an object's `source` names, if it names one."""
        if source == "signature-key":
            return self._signature_credential().key
        return self.holder_key if source == "holder-key" else None

    @property
    def papers(self) -> dict[str, str]:
        """The certificates made so far, and what a relying party needs to check them."""
        if self._signature is None:
            return self._papers
        # Asked for again, so that the CRL covers both certificates.
        authority = self.order.authority.papers()
        if self._papers and "crl" not in self._papers:
            # The other certificate is the user's own, and "ca" is its chain.
            authority = {f"signature-{name}": paper for name, paper in authority.items()}
        certificate = certificates.pem(self._signature.certificate)
        return {**self._papers, **authority, "signature-cert": certificate}

    def check_all_used(self) -> None:
        """Refuse a setting that this profile cannot use. Other cards of a batch may use a photo."""
        settings = self.order.settings
        sources = {entry.source for entry in settings.files.values()}
        sources |= {entry.source for entry in settings.objects.values()}
        if settings.holder.photo is not None and "photo" not in sources:
            doubts.warn("is left out: this card has no file for it", "holder", "photo")
        for key in ("key", "certificate"):
            if getattr(settings, key) is not None and not self._papers:
                raise Mistake("this profile has no place for the holder's key", key)
        has_signature = self._signature or sources & {"signature.pin", "signature.puk"}
        if settings.signature != SignatureSettings() and not has_signature:
            raise Mistake("this profile has no signature key; cns-signature has one", "signature")
        needs = {"blocked": "pin", "revoked": "certificate"}.get(settings.condition)
        if needs and needs not in sources:
            raise Mistake(f"this profile has no {needs} to be {settings.condition}", "condition")

    @cached_property
    def _personal_data(self) -> bytes:
        order, person = self.order, self.order.holder
        texts = {key: holder.ascii_upper(getattr(person, key)) for key in _FIELD_SIZES}
        for key, size in _FIELD_SIZES.items():
            if len(texts[key]) > size:
                raise Mistake(f"the card has room for {size} characters", "holder", key)
            for sign in spelling.spelt_out_signs(getattr(person, key)):
                problem = (
                    f"the card holds only ASCII, so {sign!r} becomes {holder.ascii_upper(sign)}"
                )
                doubts.warn(problem, "holder", key)
        residence = holder.residence(order.settings.holder, order.issued).code
        data = PersonalData(
            issuer=_ISSUER_CODE,
            issued=day_first(order.issued),
            expires=day_first(order.expires),
            birth_date=day_first(person.birth_date),
            sex=person.sex,
            fiscal_code=person.fiscal_code,
            citizenship="ITA" if order.settings.document == "cie" else "",
            birth_municipality=holder.birth_place_code(person),
            residence_municipality=residence,
            **texts,
        ).encode()
        assert len(data) <= personal_data.MAX_SIZE
        return data

    @cached_property
    def _credential(self) -> Credential:
        credential, self._papers = holder_credential(self.order, self._key_bits, self._request)
        self._check_binding()
        return credential

    def _check_binding(self) -> None:
        """A name in the form of a CNS holds a hash of data that the certificate does not give."""
        settings, subject = self.order.settings, self.order.subject
        has_data = any(entry.source == "personal-data" for entry in settings.files.values())
        if not (subject and has_data and "/" in subject.common_name):
            return
        if subject.common_name != common_name(self.card_id, self._personal_data):
            doubts.warn(
                "the certificate's name does not match this card's personal data, which include "
                "holder.address and holder.residence, so the check `binding` will fail",
                settings.certificate_key,
            )

    def _request(self) -> Request:
        name = common_name(self.card_id, self._personal_data)
        return requests.authentication(self.order, PersonalData.parse(self._personal_data), name)

    def _signature_credential(self) -> Credential:
        if self._signature is None:
            data = PersonalData.parse(self._personal_data)
            request = requests.signature(self.order, data, self.card_id)
            self._signature = certified(self.order, self.order.new_key(self._key_bits), request)
        return self._signature

    def _processor_data(self) -> bytes:
        """The codes of the chip's and the mask's manufacturers, then zeros for the personaliser."""
        settings = self.order.settings
        codes = settings.chips[settings.chip].manufacturers(settings.chip_atr())
        return f"{codes.hex().upper()}0000".encode()

    def _gdo(self) -> bytes:
        data = PersonalData.parse(self._personal_data)
        name = f"{data.surname} {data.given_name}".strip().encode()[:_GDO_NAME_SIZE]
        sizes = {entry.path.fid: entry.size or 0 for entry in self.order.settings.files.values()}
        files = b"".join(fid + sizes.get(fid, 0).to_bytes(2) for fid in _NETLINK_FILES)
        return (
            tlv.encode(_GDO_SERIAL, bytes.fromhex(netlink.ISSUER_NUMBER + self.card_id))
            + tlv.encode(_GDO_NAME, name)
            + tlv.encode(_GDO_DISCRETIONARY, _GDO_VERSION + files)
        )


def _public_key(key: RSAPrivateKey) -> Content:
    public = key.public_key()
    numbers = public.public_numbers()
    modulus, exponent = rsa.to_bytes(numbers.n), rsa.to_bytes(numbers.e)
    if len(coding.rsa_value(modulus)) > tlv.MAX_PLAIN_LENGTH:
        # Too long for the records of section 12.17. OpenSC reads this form as well.
        return certificates.pkcs1(public)
    return tuple(coding.public_key_records(modulus, exponent))


def common_name(card_id: str, content: bytes) -> str:
    """The certificate's CN, which binds it to the card and to EF.Dati_personali."""
    digest = hashlib.sha1(personal_data.used_part(content)).digest()
    fiscal_code = PersonalData.parse(content).fiscal_code
    return f"{fiscal_code}/{card_id}.{base64.b64encode(digest).decode()}"
