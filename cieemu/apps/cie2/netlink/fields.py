"""The kinds of field in a Netlink file. Each encodes a value, and describes an encoded one."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Protocol

from attrs import frozen

from cieemu.iso7816 import tlv

SEQUENCE, SET = 0x30, 0x31
_INDENT = "  "


class Field(Protocol):
    @property
    def name(self) -> str: ...

    def encode(self, value: Any) -> bytes: ...

    def describe(self, content: bytes) -> list[str]:
        """Raises a ValueError if the content is not of this field."""


@frozen
class Text:
    """A string or a number: both are written as characters."""

    name: str

    def encode(self, value: str) -> bytes:
        return value.encode("ascii")

    def describe(self, content: bytes) -> list[str]:
        return [f"{self.name}: {content.decode('latin-1')}"]


@frozen
class Octets:
    name: str

    def encode(self, value: bytes) -> bytes:
        return value

    def describe(self, content: bytes) -> list[str]:
        return [f"{self.name}: {content.hex().upper()}"]


@frozen
class Day:
    """YYYYMMDD."""

    name: str = "date"

    def encode(self, value: date) -> bytes:
        return value.isoformat().replace("-", "").encode()

    def describe(self, content: bytes) -> list[str]:
        return [f"{self.name}: {date.fromisoformat(content.decode('ascii'))}"]


@frozen
class Enumerated:
    name: str
    meanings: Mapping[int, str]

    def encode(self, value: str) -> bytes:
        codes = {meaning: code for code, meaning in self.meanings.items()}
        return bytes([codes[value]])

    def describe(self, content: bytes) -> list[str]:
        (code,) = content
        return [f"{self.name}: {self.meanings.get(code, code)}"]


@frozen
class Repeated:
    """A list of one field, which gives the list its name."""

    item: Field
    tag: int = SET

    @property
    def name(self) -> str:
        return self.item.name

    def encode(self, value: Iterable[Any]) -> bytes:
        return b"".join(tlv.encode(self.tag, self.item.encode(each)) for each in value)

    def describe(self, content: bytes) -> list[str]:
        return _describe_all(content, {self.tag: self.item})


@frozen
class Group:
    """Fields by their tags. Its value maps their names to theirs."""

    name: str
    fields: Mapping[int, Field]

    def encode(self, value: Mapping[str, Any]) -> bytes:
        tags = {field.name: tag for tag, field in self.fields.items()}
        return tlv.join(
            {tags[name]: self.fields[tags[name]].encode(each) for name, each in value.items()}
        )

    def describe(self, content: bytes) -> list[str]:
        return [self.name, *(_INDENT + line for line in _describe_all(content, self.fields))]


@frozen
class Layout:
    """A file: one object, and then zeros."""

    tag: int
    group: Group
    required: tuple[int, ...] = ()
    """Tags of the group that every such file has. They tell the layouts apart."""

    def encode(self, value: Mapping[str, Any]) -> bytes:
        return tlv.encode(self.tag, self.group.encode(value))

    def describe(self, content: bytes) -> list[str]:
        found = tlv.first(content)
        tags = {each.tag for each in tlv.decode(found.value)}
        is_alone = not any(content[len(found.encoded) :])
        if found.tag == self.tag and is_alone and tags and tags.issuperset(self.required):
            return self.group.describe(found.value)
        raise ValueError(f"not {self.group.name}")


def _describe_all(content: bytes, fields: Mapping[int, Field]) -> list[str]:
    lines = []
    for found in tlv.decode(content):
        if found.tag not in fields:
            raise ValueError(f"tag {found.tag:02X} does not belong here")
        lines += fields[found.tag].describe(found.value)
    return lines
