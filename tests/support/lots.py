"""The manual's table of production lots, and cards of those lots."""

import re
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from tests.support.host import ROOT
from tests.support.probe import fresh

_ROW = re.compile(r"^\| `([\w-]+)` \| (\w+) \| (\d+) \| (contact|NFC) \| [^|]+ \|(.*)\|$", re.M)


class Row(NamedTuple):
    chip: str
    atr: bytes
    key_bits: int
    is_contactless: bool
    behaviour: str


_PAGE = (ROOT / "docs/cards/cns-lots.md").read_text()
TABLE = [
    Row(chip, bytes.fromhex(atr), int(bits), interface == "NFC", behaviour.strip())
    for chip, atr, bits, interface, behaviour in _ROW.findall(_PAGE)
]


def issue(chip):
    return fresh("ts-cns", chip=chip)


def _certificate(card):
    return x509.load_pem_x509_certificate(card.export("cert").encode())


def certificate_of(card):
    return _certificate(card).public_bytes(Encoding.DER)


def key_bits_of(card):
    return _certificate(card).public_key().key_size
