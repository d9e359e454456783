"""Bytes as people read them: a tree of data objects, text, or a dump."""

from collections.abc import Iterable, Iterator
from enum import Enum
from itertools import accumulate
from typing import NamedTuple

from asn1crypto.core import ObjectIdentifier

from cieemu.iso7816 import tlv
from cieemu.iso7816.files import Fcp
from cieemu.iso7816.naming import words
from cieemu.iso7816.security import Cv
from cieemu.iso7816.tlv import Tlv, TlvError
from cieemu.trace.model import Node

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


def nodes(data: bytes, style: Style, start: int = 0, depth: int = 0) -> tuple[Node, ...]:
    """The objects, or none if the data is not BER-TLV. `start` is the data's own offset."""
    try:
        objects = tlv.decode(data) if depth < MAX_DEPTH else []
    except TlvError:
        return ()
    # Neither a file's filling of zeros nor data such as 01 00 is meant as objects.
    is_bare_numbers = depth == 0 and not any(found.value for found in objects)
    if is_bare_numbers or any(found.tag == 0 for found in objects):
        return ()
    offsets = accumulate((len(found.encoded) for found in objects), initial=start)
    return tuple(_node(*each, style, depth) for each in zip(objects, offsets, strict=False))


def _node(found: Tlv, start: int, style: Style, depth: int) -> Node:
    name = (words(style.tags, found.tag) or "").lower() if style.tags else ""
    end, children = start + len(found.encoded), tuple[Node, ...]()
    if found.encoded[0] & _CONSTRUCTED:
        inner = _CHILDREN.get(found.tag, style.tags if style.everywhere else None)
        children = nodes(found.value, style._replace(tags=inner), end - len(found.value), depth + 1)
    return Node(
        name=name or _ANYWHERE.get(found.tag, ""),
        value="" if children else _value(found),
        start=start,
        end=end,
        tag=f"{found.tag:02X}",
        length=len(found.value),
        children=children,
    )


def _value(found: Tlv) -> str:
    if found.tag == _OID and 0 < len(found.value) <= ROW:
        return str(ObjectIdentifier(contents=found.value).dotted)
    return "".join(text(found.value)) or found.value.hex().upper()


def tree(data: bytes, style: Style) -> list[str]:
    """A line for each object, or none if the data is not BER-TLV."""
    return list(lines(nodes(data, style)))


def lines(objects: Iterable[Node], max_rows: int | None = None) -> Iterator[str]:
    """`max_rows` limits the rows of each value."""
    for node in objects:
        title = f"{node.tag} {node.name}".strip() + f" ({node.length})"
        below = list(lines(node.children, max_rows))
        if node.value:
            is_hex = node.value.isalnum()  # Text has quotes, and an OID has dots.
            below = rows(node.value) if is_hex else [node.value]
            if max_rows and len(below) > max_rows:
                below[max_rows:] = ["..."]
            if len(below) == 1:
                title += f" {below.pop()}"
        yield title
        yield from (INDENT + line for line in below)


def text(data: bytes) -> list[str]:
    """Returns one line in quotes, or no line if the data is not text."""
    decoded = data.decode(errors="surrogateescape")
    return [f'"{decoded}"'] if len(data) >= _SHORTEST_TEXT and decoded.isprintable() else []


def rows(digits: str) -> list[str]:
    return [digits[at : at + 2 * ROW] for at in range(0, len(digits), 2 * ROW)]
