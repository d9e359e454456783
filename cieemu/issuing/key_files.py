"""Why a user's file gives no private key."""

import re

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization

# A SEQUENCE that starts with version 3 (RFC 7292), or with the OID of signedData (RFC 2315).
_SEQUENCE = rb"\x30(?:[\x00-\x80]|\x81.|\x82..|\x83...)"
_PKCS12 = re.compile(_SEQUENCE + rb"\x02\x01\x03\x30", re.DOTALL)
_PKCS7 = re.compile(_SEQUENCE + rb"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02", re.DOTALL)
_PKCS7_PEM = re.compile(rb"-----BEGIN (PKCS7|CMS|PKCS #7 SIGNED DATA)-----")


def why_unreadable(content: bytes, password: str | None) -> str:
    """For a file from which neither a private key nor a certificate could be read."""
    if _PKCS12.match(content) or has_encrypted_key(content):
        return why_locked(password)
    if public_key(content):
        return "this is a public key; expected the private key, or a certificate"
    if (is_der := bool(_PKCS7.match(content))) or _PKCS7_PEM.search(content):
        form = "der" if is_der else "pem"
        return (
            "this is PKCS#7 (.p7b), which holds no private key; for its certificates, run "
            f"`openssl pkcs7 -inform {form} -in FILE -print_certs -out cert.pem`"
        )
    return "expected a key or a certificate as PEM, DER or PKCS#12"


def why_locked(password: str | None) -> str:
    if not password:
        return "the file is encrypted; set key_password to its password"
    return "key_password is the wrong password for this file"


def has_encrypted_key(content: bytes) -> bool:
    for load in (serialization.load_pem_private_key, serialization.load_der_private_key):
        try:
            load(content, None)
        except TypeError:  # This is how cryptography asks for a password.
            return True
        except (ValueError, UnsupportedAlgorithm):
            continue
    return False


def public_key(content: bytes) -> object:
    """The public key that the file holds by itself, or None."""
    for load in (serialization.load_pem_public_key, serialization.load_der_public_key):
        try:
            return load(content)
        except (ValueError, UnsupportedAlgorithm):
            continue
    return None
