"""A file's content, decoded as far as its form allows."""

from collections.abc import Callable
from contextlib import suppress

from cieemu.iso7816 import tlv
from cieemu.issuing.cie2.personal_data import PersonalData, used_part
from cieemu.issuing.cie3.mrtd import Element
from cieemu.terminal import pki
from cieemu.trace import objects

_MAX_ROWS = 8
"""Of one value, such as a portrait."""


def describe(content: bytes) -> list[str]:
    used = content.rstrip(b"\x00")
    decoders: tuple[Callable[[], list[str]], ...] = (
        lambda: _certificate(content),
        lambda: _personal_data(content),
        lambda: objects.text(used),
        lambda: _objects(content, len(used)),
    )
    for decode in decoders:
        with suppress(ValueError):
            if lines := decode():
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


def _personal_data(content: bytes) -> list[str]:
    data = PersonalData.parse(content)
    if data.encode() != used_part(content):
        return []
    return [f"{key.replace('_', ' ')}: {value}" for key, value in data._asdict().items() if value]


def _objects(content: bytes, used: int) -> list[str]:
    end = 0
    while end < used:  # The last object may end in zeros of its own.
        end += len(tlv.first(content, start=end).encoded)
    return objects.tree(content[:end], objects.Style(Element, everywhere=True, max_rows=_MAX_ROWS))
