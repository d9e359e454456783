"""A certificate's key usages as settings, by their names in RFC 5280."""

from collections.abc import Callable
from typing import Annotated

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from cieemu import schema
from cieemu.pki import certificates
from cieemu.schema import Parsed

_KEY_USAGES = {
    "digitalSignature": "digital_signature",
    "nonRepudiation": "content_commitment",
    "keyEncipherment": "key_encipherment",
    "dataEncipherment": "data_encipherment",
    "keyAgreement": "key_agreement",
}
_PURPOSES = {
    "clientAuth": ExtendedKeyUsageOID.CLIENT_AUTH,
    "serverAuth": ExtendedKeyUsageOID.SERVER_AUTH,
    "codeSigning": ExtendedKeyUsageOID.CODE_SIGNING,
    "emailProtection": ExtendedKeyUsageOID.EMAIL_PROTECTION,
    "timeStamping": ExtendedKeyUsageOID.TIME_STAMPING,
    "smartcardLogon": ExtendedKeyUsageOID.SMARTCARD_LOGON,
}


def _key_usage(name: str) -> str:
    return schema.choose(name, _KEY_USAGES, "key usage")


def _purpose(name: str) -> x509.ObjectIdentifier:
    try:
        return x509.ObjectIdentifier(name)
    except ValueError:
        return schema.choose(name, _PURPOSES, "extended key usage")


def _names(check: Callable[[str], object]) -> Parsed:
    """A list, or one text with commas, as `--set` gives it."""

    def parse(value: object) -> tuple[str, ...]:
        if not isinstance(value, list | tuple):
            value = schema.text(value).replace(",", " ").split()
        names = tuple(dict.fromkeys(map(schema.text, value)))
        for name in names:
            check(name)
        return names

    return Parsed(parse)


KeyUsages = Annotated[tuple[str, ...], _names(_key_usage)]
ExtendedKeyUsages = Annotated[tuple[str, ...], _names(_purpose)]


def key_usage(names: KeyUsages) -> list[x509.ExtensionType]:
    """The extension, or none for no names: RFC 5280 forbids an empty one."""
    return [certificates.key_usage(*map(_key_usage, names))] if names else []


def extended_key_usage(names: ExtendedKeyUsages) -> list[x509.ExtensionType]:
    """The extension, or none for no names."""
    return [x509.ExtendedKeyUsage(map(_purpose, names))] if names else []
