"""A file's content, decoded as far as its form allows."""

from contextlib import suppress
from enum import Enum

from cieemu import registry
from cieemu.iso7816 import tlv
from cieemu.registry.declaration import CardKind, Decoder
from cieemu.terminal import pki
from cieemu.trace import objects

_MAX_ROWS = 8
"""The most rows shown of one value, such as a portrait."""


def describe(kind: CardKind, content: bytes) -> list[str]:
    """Any card may hold a file in the format of a built-in one, so those are tried too."""
    kinds, used = (kind, *registry.kinds(with_plugins=False)), content.rstrip(b"\x00")
    tags = next(registry.load(each.tags) for each in kinds if each.tags)
    decoders: tuple[Decoder, ...] = (
        _certificate,
        *(registry.load(each.decoder) for each in kinds if each.decoder),
        lambda _: objects.text(used),
        lambda _: _objects(content, len(used), tags),
    )
    for decode in decoders:
        with suppress(ValueError):
            if lines := decode(content):
                return lines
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


def _objects(content: bytes, used: int, tags: type[Enum]) -> list[str]:
    end = 0
    while end < used:  # The last object may end in zeros of its own.
        end += len(tlv.first(content, start=end).encoded)
    return objects.tree(content[:end], objects.Style(tags, everywhere=True, max_rows=_MAX_ROWS))
