"""Settings with lists in place of single values, spread into each combination."""

from collections.abc import Iterator, Mapping
from itertools import product
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

import attrs


class Variant(NamedTuple):
    value: Any
    choices: tuple[Any, ...] = ()
    """What it took from each list."""


def spread(value: Any, kind: Any) -> list[Variant]:
    """The variants of a value that is meant for the type `kind`, which is None if unknown.

    A list stays whole where the type takes one, and so does a table whose keys are free.
    """
    kinds = list(_alternatives(kind))
    if isinstance(value, list | tuple) and not any(get_origin(k) in (list, tuple) for k in kinds):
        return [Variant(each, (each,)) for each in value]
    if isinstance(value, Mapping) and any(map(attrs.has, kinds)):
        return spread_table(value, kind)
    return [Variant(value)]


def spread_table(table: Mapping[str, Any], kind: Any) -> list[Variant]:
    columns = [spread(value, _type_at(kind, key)) for key, value in table.items()]
    return [
        Variant(
            {key: cell.value for key, cell in zip(table, row, strict=True)},
            tuple(choice for cell in row for choice in cell.choices),
        )
        for row in product(*columns)
    ]


def _type_at(kind: Any, dotted_key: str) -> Any:
    for key in dotted_key.split("."):
        table = next(filter(attrs.has, _alternatives(kind)), None)
        if table is None:
            return None if kind is None else list[Any]  # Under a free key, any list stays whole.
        field = attrs.fields_dict(table).get(key)
        kind = field.type if field else None
    return kind


def _alternatives(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _alternatives(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for each in get_args(kind):
            yield from _alternatives(each)
    elif kind is not None:
        yield kind
