"""Bytes as people read them: a tree of data objects, text, or a dump."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from asn1crypto.core import ObjectIdentifier

from cieemu.iso7816 import tlv
from cieemu.iso7816.files import Fcp
from cieemu.iso7816.naming import words
from cieemu.iso7816.security import Cv
from cieemu.iso7816.tlv import Tlv, TlvError

INDENT = "  "
MAX_DEPTH = 16
ROW = 32
_SHORTEST_TEXT = 3
_CONSTRUCTED = 0x20
_OID = 0x06
_CHILDREN: dict[int, type[Enum]] = {
    **dict.fromkeys((Fcp.TEMPLATE, Fcp.FCI_TEMPLATE), Fcp),
    **dict.fromkeys((Cv.CERTIFICATE, Cv.BODY), Cv),
}
_ANYWHERE = {
    Fcp.TEMPLATE: "FCP",
    Fcp.FCI_TEMPLATE: "FCI",
    Cv.CERTIFICATE: "CV certificate",
    Cv.BODY: "certificate body",
    Cv.PUBLIC_KEY: "public key",
    0x30: "sequence",
    0x31: "set",
    0x7C: "dynamic authentication data",
}


class Style(NamedTuple):
    tags: type[Enum] | None = None
    """Names for the outermost objects, or for those `everywhere`."""
    everywhere: bool = False
    max_rows: int | None = None


def tree(data: bytes, style: Style, depth: int = 0) -> list[str]:
    """A line for each object, or none if the data is not BER-TLV."""
    try:
        objects = tlv.decode(data) if depth < MAX_DEPTH else []
    except TlvError:
        return []
    # Neither a file's filling of zeros nor data such as 01 00 is meant as objects.
    is_bare_numbers = depth == 0 and not any(found.value for found in objects)
    if is_bare_numbers or any(found.tag == 0 for found in objects):
        return []
    return [line for found in objects for line in _object(found, style, depth)]


def _object(found: Tlv, style: Style, depth: int) -> Iterator[str]:
    name = (words(style.tags, found.tag) or "").lower() if style.tags else ""
    title = f"{found.tag:02X} {name or _ANYWHERE.get(found.tag, '')}".strip()
    title += f" ({len(found.value)})"
    inner = _CHILDREN.get(found.tag, style.tags if style.everywhere else None)
    is_constructed = found.encoded[0] & _CONSTRUCTED
    below = tree(found.value, style._replace(tags=inner), depth + 1) if is_constructed else []
    if not below:
        below = _value(found)
        if style.max_rows and len(below) > style.max_rows:
            below[style.max_rows :] = ["..."]
        if len(below) == 1:
            title += f" {below.pop()}"
    yield title
    yield from (INDENT + line for line in below)


def _value(found: Tlv) -> list[str]:
    if found.tag == _OID and 0 < len(found.value) <= ROW:
        return [ObjectIdentifier(contents=found.value).dotted]
    return text(found.value) or rows(found.value.hex().upper())


def text(data: bytes) -> list[str]:
    """Returns one line in quotes, or no line if the data is not text."""
    decoded = data.decode(errors="surrogateescape")
    return [f'"{decoded}"'] if len(data) >= _SHORTEST_TEXT and decoded.isprintable() else []


def rows(digits: str) -> list[str]:
    return [digits[at : at + 2 * ROW] for at in range(0, len(digits), 2 * ROW)]
