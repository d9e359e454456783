"""The commands that add one entry of a profile to a card that is already issued."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from cieemu import schema
from cieemu.apps.pcsc8.coding import SM_REQUIREMENT, VendorIns
from cieemu.apps.pcsc8.inventory import key_address, token_address
from cieemu.apps.pcsc8.memory import Mode, Operation
from cieemu.image import Image
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import CLA_PROPRIETARY, Command, Ins
from cieemu.iso7816.files import Fcp, FilePath
from cieemu.issuing import entries
from cieemu.issuing.pcsc8 import storage
from cieemu.issuing.pcsc8.settings import FileEntry, KeyEntry, TokenEntry
from cieemu.schema import Mistake


class Addition(NamedTuple):
    place: str
    df: FilePath
    """The DF that must be current before the commands."""
    commands: list[Command]
    content: bytes = b""
    """To be written to the new file after the commands."""
    writes_with: Ins = Ins.WRITE_BINARY


def compile_entry(card: Image, here: FilePath, what: str, keys: Mapping[str, Any]) -> Addition:
    compilers = {
        "file": lambda: _file(here, keys),
        "df": lambda: _file(here, {**keys, "kind": "df"}),
        "token": lambda: _token(card, schema.structure(keys, TokenEntry)),
        "key": lambda: _key(card, here, schema.structure(keys, KeyEntry)),
    }
    return schema.choose(what, compilers, "kind of entry")()


def _file(here: FilePath, keys: Mapping[str, Any]) -> Addition:
    for key in ("source", "active", "data"):
        if key in keys:
            raise entries.only_at_issue(key)
    entry = schema.structure(entries.placed(keys, "path", here), FileEntry)
    file = storage.file_of(entry, {})
    rules = file.rules
    fields: dict[int, bytes] = {
        Fcp.SIZE: file.size.to_bytes(2),
        Fcp.DESCRIPTOR: bytes([file.structure.value]),
        Fcp.FILE_ID: entry.path.fid,
        Fcp.DF_NAME: file.name,
        Fcp.PROPRIETARY: bytes([rules.guards.value]) if rules.guards else b"",
        Fcp.SECURITY_ATTRIBUTES: bytes(mode.value for mode in rules.modes),
        SM_REQUIREMENT: bytes([rules.requirement]),
    }
    template = b"".join(tlv.encode(tag, value) for tag, value in fields.items() if value)
    command = Command.of(Ins.CREATE_FILE, 0, tlv.encode(Fcp.TEMPLATE, template))
    ins = Ins.UPDATE_BINARY if rules.modes[Operation.ADD] is Mode.NEVER else Ins.WRITE_BINARY
    return Addition(entry.path, entry.path.parent, [command], file.data[: rules.written], ins)


def _token(card: Image, entry: TokenEntry) -> Addition:
    files = card.chip.memories["pcsc8"].tree.files
    special = {card.label.names.get(path, path): path for path in files if files[path].rules.guards}
    path = schema.choose(entry.of, special, "CHV or APP file")
    rules = files[path].rules
    if entry.id in rules.tokens:
        raise Mistake(f"{entry.of} already has a token {entry.id}", "id")
    if rules.guards is Mode.APP:
        token = storage.app_secret(entry)
    else:
        with schema.at("code"):
            token = storage.code(entry.code or "", entry.limit)
    no_proof = b"\x00"
    data = no_proof + token.name + bytes([len(token.secret), *token.secret, entry.limit])
    command = Command(0, Ins.CHANGE_REFERENCE_DATA, rules.guards.value, entry.id, data)
    return Addition(token_address(path, entry.id), path.parent, [command])


def _key(card: Image, here: FilePath, entry: KeyEntry) -> Addition:
    reference = storage.reference_of(entry)
    if reference in card.chip.memories["pcsc8"].keys:
        raise ValueError("another key has the same algorithm, set and version")
    with storage.as_mistake_at():
        key = storage.key_of(entry, os.urandom)
    algorithm, id = reference.to_bytes(2)
    halves = {VendorIns.LOAD_PUB_KEY: key.public, VendorIns.LOAD_PRI_KEY: key.private}
    commands = [
        Command(CLA_PROPRIETARY, ins, algorithm, id, bytes([tag, len(value)]) + value)
        for ins, half in halves.items()
        for tag, value in half.items()
    ]
    return Addition(key_address(reference), here, commands)
