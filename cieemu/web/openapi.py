"""The OpenAPI 3.1 document, made from the operations and the types that they take and give."""

import inspect
from datetime import date
from enum import Enum
from importlib.metadata import version
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import attrs

from cieemu import schema
from cieemu.web.exchanges import EVENT_STREAM
from cieemu.web.messages import Problem
from cieemu.web.operations import OPERATIONS, Download, Events, Operation

Json = dict[str, Any]

_SCALARS: dict[object, Json] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    float: {"type": "number"},
    bool: {"type": "boolean"},
    bytes: {"type": "string", "pattern": "^([0-9A-Fa-f]{2})*$"},
    date: {"type": "string", "format": "date"},
    NoneType: {"type": "null"},
    Any: {},
}
_ERRORS = {
    "400": "The request is wrong.",
    "403": "The Host or the Origin is foreign.",
    "404": "There is no such token, path, reader, file or exchange.",
    "409": "The reader cannot do that now.",
    "410": "A fault left the command without an answer.",
    "413": "The body is too large.",
    "429": "Too many such requests are waiting.",
}


def document(path: str, readers: int) -> Json:
    """`path` is that of the server's URL."""
    types = _Types()
    in_path: dict[str, Json] = {
        "slot": {"type": "integer", "minimum": 0, "maximum": readers - 1},
        "name": {"type": "string", "examples": ["cert", "files", "public-key", "evidence"]},
    }
    paths: dict[str, Json] = {}
    for operation in OPERATIONS:
        methods = paths.setdefault(operation.path, {})
        methods[operation.method.lower()] = _operation(operation, types, in_path)
    return {
        "openapi": "3.1.0",
        "info": {"title": "cieemu", "version": version("cieemu")},
        "servers": [{"url": path}],
        "paths": paths,
        "components": {"schemas": types.named},
    }


class _Types:
    """Gives the JSON Schema of a type, and collects those of classes by name."""

    def __init__(self) -> None:
        self.named: Json = {}

    def of(self, kind: Any) -> Json:
        origin, inner = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self.of(inner[0])
        if origin in (Union, UnionType):
            return {"anyOf": [self.of(each) for each in inner]}
        if origin in (tuple, list):
            return {"type": "array", "items": self.of(inner[0])}
        if origin is dict:
            return {"type": "object", "additionalProperties": self.of(inner[1])}
        if attrs.has(kind):
            if kind.__name__ not in self.named:
                self.named[kind.__name__] = {}  # A class may contain itself.
                self.named[kind.__name__] = self._of_class(kind)
            return {"$ref": f"#/components/schemas/{kind.__name__}"}
        if isinstance(kind, type) and issubclass(kind, Enum):
            return {"type": "string", "enum": [schema.label(member) for member in kind]}
        return _SCALARS[kind]

    def _of_class(self, kind: Any) -> Json:
        fields = attrs.fields(attrs.resolve_types(kind))
        return {
            "type": "object",
            "description": inspect.getdoc(kind) or kind.__name__,
            "properties": {each.name: self.of(each.type) for each in fields},
            "required": [each.name for each in fields if each.default is attrs.NOTHING],
            "additionalProperties": False,
        }


def _operation(operation: Operation, types: _Types, in_path: dict[str, Json]) -> Json:
    problem = _as_json(types.of(Problem))
    described: Json = {
        "operationId": operation.run.__name__,
        "summary": inspect.getdoc(operation.run),
        "parameters": [
            {"name": name, "in": "path", "required": True, "schema": kind}
            for name, kind in in_path.items()
            if f"{{{name}}}" in operation.path
        ],
        "responses": {
            "200": {"description": "Done.", "content": _content(operation.gives, types)},
            **{code: {"description": text, "content": problem} for code, text in _ERRORS.items()},
        },
    }
    if operation.takes and operation.method == "GET":
        described["parameters"] += [
            {
                "name": each.name,
                "in": "query",
                "required": each.default is attrs.NOTHING,
                "schema": types.of(each.type),
            }
            for each in attrs.fields(operation.takes)
        ]
    elif operation.takes:
        described["requestBody"] = {
            "required": any(
                each.default is attrs.NOTHING for each in attrs.fields(operation.takes)
            ),
            "content": _as_json(types.of(operation.takes)),
        }
    return described


def _content(gives: Any, types: _Types) -> Json:
    if gives is Events:
        return {EVENT_STREAM: {}}
    if gives is Download:
        files = _as_json(types.of(dict[str, bytes]))
        return {"text/plain": {}, "application/octet-stream": {}, "image/png": {}, **files}
    return _as_json(types.of(gives))


def _as_json(described: Json) -> Json:
    return {"application/json": {"schema": described}}
