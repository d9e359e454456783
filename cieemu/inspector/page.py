"""The files in static/ as one HTML document, which a server and a report both use."""

import hashlib
import re
from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from graphlib import TopologicalSorter
from importlib import resources
from typing import NamedTuple

_STATIC = resources.files("cieemu.inspector") / "static"
_STYLES = ("theme.css", "frame.css", "exchanges.css", "card.css", "detail.css")
# The modules keep to these two forms, so joining them needs no parser of JavaScript.
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)


class Page(NamedTuple):
    html: str
    """It has no end tags for the body and the document, so a report can append its data."""
    policy: str
    """Its Content-Security-Policy, which the document also states itself."""


@cache
def page(*, is_live: bool) -> Page:
    """A live page may call the server that it came from. A report may load nothing."""
    style = "".join(map(_read, _STYLES))
    script = "".join(_joined("live.js" if is_live else "report.js"))
    directives = (
        "default-src 'none'",
        f"script-src {_hash_source(script)}",
        f"style-src {_hash_source(style)}",
        "img-src data:",
        "connect-src 'self'" if is_live else "connect-src 'none'",
        "base-uri 'none'",
        "form-action 'none'",
        "require-trusted-types-for 'script'",
    )
    policy = "; ".join(directives)
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f'<style>{style}</style>\n<script type="module">{script}</script>'
    )
    return Page(_read("index.html").replace("<!-- policy, style and script -->", head), policy)


def _joined(entry: str) -> Iterator[str]:
    """Each module in a scope of its own, after those that it imports.

    A browser would fetch the imports, which a single file cannot offer.
    """
    imports: dict[str, list[str]] = {}
    pending = [entry]
    while pending:
        if (name := pending.pop()) not in imports:
            imports[name] = [module for _, module in _IMPORT.findall(_read(name))]
            pending += imports[name]
    yield "const modules = {};\n"
    for name in TopologicalSorter(imports).static_order():
        source = _read(name)
        exported = ", ".join(each for _, each in _EXPORT.findall(source))
        body = _IMPORT.sub(r'const \1 = modules["\2"];', _EXPORT.sub(r"\1", source))
        yield f'{{\n{body}modules["{name}"] = {{ {exported} }};\n}}\n'


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _hash_source(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
