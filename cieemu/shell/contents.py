"""A file's content, decoded as far as its form allows."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from cryptography import x509

from cieemu import registry
from cieemu.iso7816 import tlv
from cieemu.registry.declaration import CardKind, Decoder, Part
from cieemu.terminal import pki
from cieemu.trace import objects
from cieemu.trace.model import Node

_MAX_ROWS = 8
"""The most rows shown of one value, such as a portrait."""


class Decoded(NamedTuple):
    lines: tuple[str, ...]
    """What the content says, if its format is known."""
    nodes: tuple[Node, ...]
    """Its data objects, if it is BER-TLV."""
    needs_nodes: bool
    """Whether the lines leave out something that the objects show."""


def decode(kind: CardKind, content: bytes) -> Decoded:
    """Any card may hold a file in the format of a built-in one, so those are tried too."""
    kinds = (kind, *registry.kinds(with_plugins=False))
    tags = next(registry.load(each.tags) for each in kinds if each.tags)
    nodes = _objects(content, objects.Style(tags, everywhere=True))
    if lines := _first_lines([_certificate, *_loaded(each.decoder for each in kinds)], content):
        return Decoded(lines, nodes, needs_nodes=False)
    if text := objects.text(content.rstrip(b"\x00")):
        return Decoded(tuple(text), (), needs_nodes=False)
    lines = _first_lines(_loaded(each.summary for each in kinds), content)
    return Decoded(lines, nodes, needs_nodes=True)


def describe(kind: CardKind, content: bytes) -> list[str]:
    lines, nodes, needs_nodes = decode(kind, content)
    if lines or nodes:
        return [*lines, *objects.lines(nodes if needs_nodes else (), _MAX_ROWS)]
    used = content.rstrip(b"\x00")
    zeros = len(content) - len(used)
    if zeros > objects.ROW:
        return [*objects.rows(used.hex().upper()), f"{zeros} bytes of 00"]
    return objects.rows(content.hex().upper())


def _certificate(content: bytes) -> list[str]:
    certificate = pki.load_certificate(content)
    return [
        f"subject: {certificate.subject.rfc4514_string()}",
        f"issuer: {certificate.issuer.rfc4514_string()}",
        f"serial: {certificate.serial_number:X}",
        f"valid: {certificate.not_valid_before_utc:%F} to {certificate.not_valid_after_utc:%F}",
    ]


def _loaded(parts: Iterable[Part[Decoder] | None]) -> Iterator[Decoder]:
    return (registry.load(part) for part in parts if part)


def _first_lines(decoders: Iterable[Decoder], content: bytes) -> tuple[str, ...]:
    for decoder in decoders:
        with suppress(ValueError, x509.InvalidVersion):
            if lines := decoder(content):
                return tuple(lines)
    return ()


def _objects(content: bytes, style: objects.Style) -> tuple[Node, ...]:
    end, used = 0, len(content.rstrip(b"\x00"))
    try:
        while end < used:  # The last object may end in zeros of its own.
            end += len(tlv.first(content, start=end).encoded)
    except tlv.TlvError:
        return ()
    return objects.nodes(content[:end], style)
