"""What an authority answers at each of its addresses. Nothing here does network I/O."""

import base64
import json
from contextlib import suppress
from http import HTTPStatus
from typing import NamedTuple, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from cieemu.pki import certificates
from cieemu.pki.authority import Authority
from cieemu.services import lookup, ocsp

_STATEMENT = b"A test authority of emulated cards. Its certificates identify nobody.\n"


class Reply(NamedTuple):
    content_type: str
    body: bytes
    status: HTTPStatus = HTTPStatus.OK

    @classmethod
    def of(cls, status: HTTPStatus, content: dict[str, str]) -> Self:
        return cls("application/json", json.dumps(content).encode() + b"\n", status)


def answer(authority: Authority, target: str, body: bytes) -> Reply:
    """`target` is the path and the query, as sent. A CRL may keep the caller for a second."""
    path, _, query = target.removeprefix(urlsplit(authority.url).path).partition("?")
    match path.lstrip("/").split("/"):
        case ["ca"]:
            return Reply("application/pkix-cert", certificates.der(authority.certificate))
        case ["crl"]:
            return _crl(authority, None)
        case ["csca", key_identifier, "crl"]:
            return _csca_crl(authority, key_identifier)
        case ["master-list"]:
            return Reply("application/pkcs7-mime", authority.master_list())
        case ["cps"]:
            return Reply("text/plain", _STATEMENT)
        case ["ocsp", *encoded]:
            with suppress(ValueError):  # RFC 6960 appendix A.1: GET has the request in its path.
                body = body or base64.b64decode(unquote("/".join(encoded)))
            return Reply("application/ocsp-response", ocsp.respond(authority, body))
        case ["lookup"]:
            return _look_up(authority, query)
    return Reply.of(
        HTTPStatus.NOT_FOUND, {"error": "try ca, crl, ocsp, master-list, lookup or cps"}
    )


def _crl(authority: Authority, issuer: x509.Certificate | None) -> Reply:
    crl = authority.crl(issuer, short_lived=True)
    return Reply("application/pkix-crl", crl.public_bytes(Encoding.DER))


def _csca_crl(authority: Authority, key_identifier: str) -> Reply:
    for _, root in authority.cscas():
        own = root.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value
        if own.digest.hex() == key_identifier.lower():
            return _crl(authority, root)
    return Reply.of(HTTPStatus.NOT_FOUND, {"error": "no CSCA has that key identifier"})


def _look_up(authority: Authority, query: str) -> Reply:
    match parse_qsl(query):
        case [(key, value)] if key in lookup.KEYS:
            return Reply.of(*lookup.look_up(authority, key, value))
    return Reply.of(HTTPStatus.BAD_REQUEST, {"error": f"give {' or '.join(lookup.KEYS)}"})
