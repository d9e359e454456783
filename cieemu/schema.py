"""Typed values to and from the plain data of TOML and JSON, with mistakes traced to their key."""

import difflib
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, date, datetime
from enum import Enum
from typing import Annotated, Any, TypeVar, get_args, get_origin

import attrs
import cattrs
from cattrs.gen import (
    make_dict_structure_fn,
    make_dict_unstructure_fn,
    make_mapping_structure_fn,
    override,
)

from cieemu import added

T = TypeVar("T")
Key = tuple[str, ...]
_Hook = Callable[[Any, Any], Any]
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60
_TIME_OF_DAY = re.compile(
    r"(?<=[0-9])(T|,? )([01]?[0-9]|2[0-3])([:.][0-5][0-9]){1,2}([.,][0-9]+)?"
    r" ?(Z|UTC|[+-][0-9]{2}(:?[0-9]{2})?)?$"
)
"""Not with AM or PM, since a date beside those may have its month first."""
_MONTH_NAMES = (
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "january february march april may june july august september october november december",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3])
}


class Mistake(ValueError):
    """What is wrong with the value at a key."""

    def __init__(self, problem: str, *key: str) -> None:
        self.problem = problem
        self.key = key

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.problem}" if self.key else self.problem


@contextmanager
def at(*key: str) -> Iterator[None]:
    """Blame any ValueError on this key, or on one under it."""
    try:
        yield
    except Mistake as mistake:
        raise Mistake(mistake.problem, *key, *mistake.key) from None
    except ValueError as error:
        raise Mistake(str(error), *key) from None


@attrs.frozen
class Parsed:
    """In `Annotated`, a function that makes the value or raises a ValueError."""

    parse: Callable[[Any], object]


def structure(data: object, kind: type[T]) -> T:
    try:
        return _converter.structure(data, kind)
    except (cattrs.BaseValidationError, ValueError) as error:
        raise _first_mistake(error) from None


def unstructure(value: object, kind: Any = None) -> Any:
    return _converter.unstructure(value, kind)


def choose(name: object, options: Mapping[str, T], noun: str) -> T:
    if isinstance(name, str) and name in options:
        return options[name]
    raise ValueError(unknown(name, options, noun))


def unknown(name: object, known: Iterable[str], noun: str) -> str:
    word = name if isinstance(name, str) else ""
    return f"there is no {noun} {_shown(name)}; {suggestion(word, known)}"


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    if nearest := difflib.get_close_matches(word.lower(), known, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"expected one of: {', '.join(known)}" if known else "none is defined"


def label(member: Enum) -> str:
    return member.name.lower().replace("_", "-")


def text(value: object) -> str:
    if not isinstance(value, str):
        raise _expected("text", value)
    return value


def integer(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,20}|0x[0-9a-f]{1,16}", value.lower()):
        return int(value, 16 if "x" in value.lower() else 10)
    if isinstance(value, bool) or not isinstance(value, int):
        raise _expected("a whole number", value)
    return value


def boolean(value: object) -> bool:
    if (word := str(value).lower()) not in ("true", "false"):
        raise _expected("true or false", value)
    return word == "true"


def hexadecimal(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    try:
        return bytes.fromhex(re.sub(r"[\s:]|\b0[xX]", "", text(value)))
    except ValueError:
        raise _expected("pairs of hexadecimal digits", value) from None


def day(value: object) -> date:
    """A date, written year first or, as in Italy, day first. A time after it is left out."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    parts = re.split(r" ?[-/.] ?| ", _TIME_OF_DAY.sub("", " ".join(str(value).split())))
    try:
        if [len(part) == 4 for part in parts] == [False, False, True]:
            parts.reverse()
        year, month, day_of_month = parts
        if len(year) == 4:
            return date(int(year), int(_MONTHS.get(month.lower(), month)), int(day_of_month))
    except (ValueError, OverflowError):
        pass
    raise _expected("a date such as 1990-12-31 or 31/12/1990", value)


def moment(value: object) -> datetime:
    """A time as in ISO 8601, which is in UTC unless it names a zone."""
    try:
        parsed = datetime.fromisoformat(str(value))
    except ValueError:
        raise _expected("a time such as 2025-12-31T23:59:00Z", value) from None
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


def _expected(what: str, value: object) -> ValueError:
    return ValueError(f"expected {what}, not {_shown(value)}")


def _shown(value: object) -> str:
    """Shows a value briefly, however long or deep it is."""
    return "a table" if isinstance(value, Mapping) else _brief.repr(value)


def _first_mistake(error: BaseException, *key: str) -> Mistake:
    for note in getattr(error, "__notes__", ()):
        if isinstance(note, cattrs.AttributeValidationNote):
            key = (*key, note.name)
        elif isinstance(note, cattrs.IterableValidationNote):
            key = (*key, str(note.index))
    if isinstance(error, cattrs.BaseValidationError):
        return _first_mistake(error.exceptions[0], *key)
    if isinstance(error, Mistake):
        return Mistake(error.problem, *key, *error.key)
    return Mistake("is missing" if isinstance(error, KeyError) else str(error), *key)


def _table(inner: _Hook, keys: Iterable[str] | None = None) -> _Hook:
    def hook(data: object, kind: Any) -> Any:
        if not isinstance(data, Mapping):
            raise _expected("a table", data)
        for key in data:
            if keys is not None and key not in keys:
                raise Mistake(f"unknown key; {suggestion(str(key), keys)}", str(key))
        return inner(data, kind)

    return hook


def _class_hook(kind: Any) -> _Hook:
    """A class may have `check_stored`, for checks too slow to repeat at each change of a value."""
    build: _Hook = make_dict_structure_fn(kind, _converter)

    def build_and_check(data: object, kind: Any) -> Any:
        value = build(data, kind)
        value.check_stored()
        return value

    plain = get_origin(kind) or kind
    hook = build_and_check if hasattr(plain, "check_stored") else build
    return _table(hook, attrs.fields_dict(plain))


def _has_added_fields(kind: Any) -> bool:
    return _is_attrs(kind) and bool(added.fields(get_origin(kind) or kind))


def _without_unused_additions(kind: Any) -> Callable[[Any], Any]:
    omitted: dict[str, Any] = dict.fromkeys(
        added.fields(get_origin(kind) or kind), override(omit_if_default=True)
    )
    return make_dict_unstructure_fn(kind, _converter, **omitted)


def _tuple(data: object, kind: Any) -> tuple[Any, ...]:
    if not isinstance(data, list | tuple):
        raise _expected("a list", data)
    return tuple(_converter.structure(item, get_args(kind)[0]) for item in data)


def _enum(data: object, kind: type[Enum]) -> Enum:
    return choose(data, {label(member): member for member in kind}, kind.__name__.lower())


def _has_notation(kind: Any) -> bool:
    """Whether the type is written as text that its `parse` reads, as paths and addresses are."""
    return isinstance(kind, type) and hasattr(kind, "parse")


def _is_generic(origin: object) -> Callable[[Any], bool]:
    return lambda kind: get_origin(kind) is origin


def _is_attrs(kind: Any) -> bool:
    return attrs.has(get_origin(kind) or kind)


def _is_enum(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Enum)


_SCALARS: dict[type, Callable[[object], object]] = {
    str: text,
    int: integer,
    bool: boolean,
    bytes: hexadecimal,
    date: day,
    datetime: moment,
}


def _scalar(data: object, kind: Any) -> object:
    if _is_enum(kind):  # An IntEnum arrives here, as a kind of int.
        return _enum(data, kind)
    return kind.parse(text(data)) if _has_notation(kind) else _SCALARS[kind](data)


def _make_converter() -> cattrs.Converter:
    converter = cattrs.Converter()
    for scalar in _SCALARS:
        converter.register_structure_hook(scalar, _scalar)
    converter.register_structure_hook_factory(_is_attrs, _class_hook)
    converter.register_structure_hook_factory(
        _is_generic(dict),
        # Not gen_structure_mapping, which registers its own hook in place of this one.
        lambda kind: _table(make_mapping_structure_fn(kind, converter)),
    )
    converter.register_structure_hook_func(_is_generic(tuple), _tuple)
    converter.register_structure_hook(Enum, _enum)
    converter.register_structure_hook_func(_has_notation, _scalar)
    converter.register_structure_hook_func(
        _is_generic(Annotated), lambda data, kind: get_args(kind)[1].parse(data)
    )
    converter.register_unstructure_hook(bytes, lambda value: value.hex().upper())
    converter.register_unstructure_hook(date, date.isoformat)
    converter.register_unstructure_hook(datetime, datetime.isoformat)
    converter.register_unstructure_hook(Enum, label)
    converter.register_unstructure_hook_func(_has_notation, str)
    converter.register_unstructure_hook_factory(_has_added_fields, _without_unused_additions)
    return converter


_converter = _make_converter()
