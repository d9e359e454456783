"""Fields that a class gains after it has been released, in images or in settings.

While such a field has its default, images and seeds leave it out. So a card that does not use it
stays byte for byte what it was.
"""

from collections.abc import Iterator
from typing import Any

import attrs

_MARK = "added after a release"
LATER = {_MARK: True}
"""For the `metadata` of such a field."""


def fields(kind: type) -> list[str]:
    return [field.name for field in attrs.fields(kind) if _MARK in field.metadata]


def stable_repr(value: object) -> str:
    """Like `repr`, but leaves out the added fields that have their defaults."""
    if attrs.has(type(value)):
        return f"{type(value).__qualname__}({', '.join(_shown_fields(value))})"
    if type(value) is dict:
        return "{" + ", ".join(f"{key!r}: {stable_repr(each)}" for key, each in value.items()) + "}"
    if type(value) is list:
        return f"[{', '.join(map(stable_repr, value))}]"
    if type(value) is tuple:
        items = ", ".join(map(stable_repr, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    return repr(value)


def _shown_fields(value: Any) -> Iterator[str]:
    for field in attrs.fields(type(value)):
        content = getattr(value, field.name)
        if field.repr and not (_MARK in field.metadata and content == _default_of(field, value)):
            yield f"{field.name}={stable_repr(content)}"


def _default_of(field: Any, owner: object) -> object:
    if not hasattr(field.default, "factory"):
        return field.default
    return field.default.factory(owner) if field.default.takes_self else field.default.factory()
