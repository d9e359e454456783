"""Usage: python -m tools.surface > tests/data/released-surface.json

Prints what programs may rely on: the names that the docs show, every class that those take or
return, the command line, and the keys of each profile. Run it at a release.
"""

import enum
import inspect
import json
import pkgutil
import re
import typing

import attrs
import click

import cieemu
from cieemu import terminal
from cieemu.cli import program

ROOTS = [
    *(f"cieemu:{name}" for name in cieemu.__all__),
    *(f"cieemu.terminal:{name}" for name in terminal.__all__),
    *(f"cieemu.apps:{name}" for name in ("Application", "Context", "Inventory", "Standing")),
    *(f"cieemu.issuing.order:{name}" for name in ("Delivery", "Issuer", "Order", "Settings")),
    *(f"cieemu.pytest_plugin:cie_{name}" for name in ("authority", "card", "issue", "reader")),
    "cieemu.iso7816.apdu:Ins",
    "cieemu.iso7816.atr:Atr",
    "cieemu.iso7816.counter:RetryCounter",
    "cieemu.iso7816.dispatch:Row",
    "cieemu.iso7816.dispatch:Table",
    "cieemu.iso7816.naming:Naming",
    "cieemu.iso7816.status:Refusal",
    "cieemu.iso7816.status:SW",
    "cieemu.issuing.cvca:Cvca",
    "cieemu.terminal.browsing:Browser",
    "cieemu.terminal.reading:Visit",
]
ISSUERS = ("cie2", "cie3", "muscle", "pcsc8")


def describe(thing):
    """A function's parameters; for a class, those of the constructor and each public member."""
    if not inspect.isclass(thing):
        return {"": _parameters(thing)}
    if issubclass(thing, enum.Enum):
        return {name: [] for name in thing.__members__}
    return {name: _parameters(member) for name, member in _members(thing).items()}


def command_line(command=program, name="cieemu"):
    """The options of each command, and the number of its arguments."""
    context = click.Context(command)
    options = [word for each in command.params for word in (*each.opts, *each.secondary_opts)]
    found = {name: sorted(word for word in options if word.startswith("-"))}
    for child in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= command_line(command.get_command(context, child), f"{name} {child}")
    return found


def profile_keys():
    issuers = {name: pkgutil.resolve_name(f"cieemu.issuing.{name}:ISSUER") for name in ISSUERS}
    return {name: sorted(_keys(issuer.settings_type)) for name, issuer in issuers.items()}


def _keys(annotation, prefix=""):
    if inspect.isclass(annotation) and attrs.has(annotation):
        for field in attrs.fields(annotation):
            yield prefix + field.name
            yield from _keys(field.type, f"{prefix}{field.name}.")
    for inner in typing.get_args(annotation):
        yield from _keys(inner, prefix)


def _members(kind):
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("cieemu")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    public = sorted(name for name in names if not name.startswith("_"))
    return {"": kind, **{name: getattr(kind, name, None) for name in public}}


def _parameters(function):
    """Each name ends in = if it has a default, and starts with * if it cannot be positional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        ("" if each.kind <= each.POSITIONAL_OR_KEYWORD else "*")
        + each.name
        + ("" if each.default is each.empty else "=")
        for each in parameters
    ]


def _mentioned(thing):
    """The classes of cieemu in its annotations, and in those of its public members."""
    members = _members(thing).values() if inspect.isclass(thing) else [thing]
    functions = [getattr(each, "fget", None) or getattr(each, "func", each) for each in members]
    for function in (*functions, getattr(thing, "__init__", None)):
        for name, annotation in getattr(function, "__annotations__", {}).items():
            if not name.startswith("_"):
                yield from _classes_in(annotation, vars(inspect.getmodule(thing)))


def _classes_in(annotation, namespace):
    if isinstance(annotation, str | typing.ForwardRef):
        words = re.findall(r"\w+", getattr(annotation, "__forward_arg__", annotation))
        yield from filter(_is_ours, map(namespace.get, words))
    elif _is_ours(origin := typing.get_origin(annotation) or annotation):
        yield origin
    for inner in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from _classes_in(inner, namespace)


def _is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.startswith("cieemu")


def names():
    found = {path: pkgutil.resolve_name(path) for path in ROOTS}
    waiting = list(found.values())
    while waiting:
        thing = waiting.pop()
        for kind in [*_mentioned(thing), *filter(inspect.isclass, [thing])]:
            path = f"{kind.__module__}:{kind.__qualname__}"
            if path not in found and not kind.__name__.startswith("_"):
                found[path] = kind
                waiting.append(kind)
    return {path: describe(found[path]) for path in sorted(found)}


if __name__ == "__main__":
    parts = {"names": names(), "commands": command_line(), "profile keys": profile_keys()}
    lines = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in parts.items()
    ]
    print("{" + ",\n".join(lines) + "}")
