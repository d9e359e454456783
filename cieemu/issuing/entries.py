"""What is shared in compiling one entry of a profile, for a card that is already issued."""

import os
from collections.abc import Mapping
from typing import Any

from cieemu import schema
from cieemu.iso7816.files import MF, FilePath
from cieemu.issuing.order import Order, S
from cieemu.pki.authority import Authority
from cieemu.schema import Mistake


def order(settings_type: type[S], **tables: object) -> Order[S]:
    """An order that has only these tables, for an issuer's parts to work on."""
    settings = schema.structure({"issuer": "", "chip": "", **tables}, settings_type).dated()
    assert settings.issued
    assert settings.expires
    return Order(settings, settings.issued, settings.expires, Authority(), os.urandom)


def placed(keys: Mapping[str, Any], key: str, df: FilePath) -> dict[str, Any]:
    """The keys, with one path made absolute. It starts at `df`, unless it starts with / or 3F00."""
    with schema.at(key):
        if key == "path" and not keys.get(key):
            raise ValueError("is missing")
        path = schema.text(keys.get(key, ""))
        if not path.upper().startswith(("/", MF)):
            path = f"{df}/{path}"
        return {**keys, key: str(FilePath.parse(path.strip("/") or MF))}


def only_at_issue(key: str) -> Mistake:
    return Mistake("only a profile can give this, when the card is issued", key)
