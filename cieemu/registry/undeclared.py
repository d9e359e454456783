"""Cards that were added inside cieemu's own folders without a declaration.

Their parts are known by where they lie: apps/NAME/, apps/NAME/naming.py, issuing/NAME/,
terminal/reading/NAME.py and profiles/NAME.toml.
"""

from collections.abc import Collection
from functools import cache

from cieemu.registry import built_in
from cieemu.registry.built_in import PACKAGE, PROFILES
from cieemu.registry.declaration import ApplicationParts, CardKind, Lazy


@cache
def kinds() -> list[CardKind]:
    found = {("profile", path.stem) for path in PROFILES.glob("*.toml")}
    found |= {("application", path.parent.name) for path in PACKAGE.glob("apps/*/__init__.py")}
    found |= {("issuer", path.parent.name) for path in PACKAGE.glob("issuing/*/__init__.py")}
    found -= {claimed for kind in built_in.KINDS for claimed in kind.names()}
    return [_kind(name, found) for name in sorted({name for _, name in found})]


def _kind(name: str, found: Collection[tuple[str, str]]) -> CardKind:
    return CardKind(
        name=name,
        profiles=[PROFILES / f"{name}.toml"] if ("profile", name) in found else [],
        issuer=Lazy(f"cieemu.issuing.{name}:ISSUER") if ("issuer", name) in found else None,
        applications={name: _application(name)} if ("application", name) in found else {},
    )


def _application(name: str) -> ApplicationParts:
    parts = ApplicationParts(Lazy(f"cieemu.apps.{name}:APPLICATION"))
    if (PACKAGE / f"apps/{name}/naming.py").is_file():
        parts = parts._replace(naming=Lazy(f"cieemu.apps.{name}.naming:Naming"))
    if (PACKAGE / f"terminal/reading/{name}.py").is_file():
        parts = parts._replace(read=Lazy(f"cieemu.terminal.reading.{name}:read"))
    return parts
