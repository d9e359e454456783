"""A PC/SC part 8 card as a profile. The maker certifies a new key for each card."""

from typing import TYPE_CHECKING

from cryptography import x509

from cieemu import schema
from cieemu.apps.pcsc8.coding import VERSION_BITS, Algorithm, Component
from cieemu.apps.pcsc8.inventory import key_address, token_address
from cieemu.apps.pcsc8.memory import Attributes, KeySet, Memory, Mode, Token
from cieemu.exports import profiles
from cieemu.exports.profiles import Table, hex_of
from cieemu.iso7816.files import File, FilePath, Structure
from cieemu.pki import certificates

if TYPE_CHECKING:
    from cieemu.card import Card

_OPERATIONS = ("read", "update", "write", "delete", "rehabilitate", "invalidate")
_ANY_CHIP = {"rid": "F043494545", "model": "PCSC8", "major": 1, "minor": 0}
"""A chip's keys only make the ATR, which the profile gives whole."""


def export(card: "Card") -> str:
    stored = card.stored
    memory: Memory = stored.chip.memories["pcsc8"]
    label, tree = stored.label, memory.tree
    maker = certificates.der(x509.load_pem_x509_certificate(label.papers["cert"].encode()))
    names = profiles.names_of(sorted(tree.files), label.names, "file")
    table: Table = {
        "issuer": "pcsc8",
        "puk": memory.unblocking.secret.decode(),
        "memory": memory.capacity,
        "sm_counter": memory.sm_counter,
        "chips": {label.chip: _ANY_CHIP},
        "files": {name: _file(path, tree[path], maker) for path, name in names.items()},
    }
    tokens, sm_keys = {}, {}
    for path, name in names.items():
        rules = tree[path].rules
        for id, token in rules.tokens.items():
            address, entry = token_address(path, id), {"of": name, "id": id, **_token(token, rules)}
            if address == label.codes.get("pin") and token.secret.isdigit():
                table["pin"] = entry.pop("code")
            tokens[label.names.get(address, f"{name}-{id}")] = entry
        for id, key in rules.sm_keys.items():
            use = schema.label(rules.use_of(id))
            sm_keys[f"{name}-{id}"] = {"df": str(path), "id": id, "hex": hex_of(key), "use": use}
    keys = {
        label.names.get(key_address(reference), f"key-{reference:04X}"): _key(reference, key)
        for reference, key in memory.keys.items()
    }
    return profiles.text(stored, table | {"tokens": tokens, "keys": keys, "sm_keys": sm_keys})


def _file(path: FilePath, file: File[Attributes], maker_certificate: bytes) -> Table:
    rules = file.rules
    entry: Table = {"path": str(path), "active": None if file.active else False}
    if file.structure is Structure.DF:
        data = {f"{tag:02X}": hex_of(value) for tag, value in rules.objects.items()}
        entry |= {"kind": "df", "name": file.name.decode() or None, "data": data or None}
    elif rules.guards:
        entry["kind"] = schema.label(rules.guards)
    elif file.data == maker_certificate:
        entry["source"] = "certificate"
    else:
        entry |= {"size": file.size, **profiles.content(file.data[: rules.written])}
    for operation, mode in zip(_OPERATIONS, rules.modes, strict=True):
        if mode is not (Mode.ALWAYS if operation == "read" else Mode.NEVER):
            is_creation = operation == "write" and file.structure is Structure.DF
            entry["create" if is_creation else operation] = schema.label(mode)
    return entry | {"sm": schema.label(rules.requirement) if rules.requirement else None}


def _token(token: Token, rules: Attributes) -> Table:
    limit = {"limit": token.counter.limit}
    if rules.guards is Mode.CHV:
        return {"code": token.secret.decode(), **limit}
    return {"name": token.name.decode(), "secret": hex_of(token.secret), **limit}


def _key(reference: int, key: KeySet) -> Table:
    algorithm, id = reference.to_bytes(2)
    key_set, version = divmod(id, 1 << VERSION_BITS)
    held = key.public | key.private
    return {
        "algorithm": schema.label(Algorithm(algorithm)),
        "set": key_set,
        "version": version,
        "components": {schema.label(Component(tag)): hex_of(value) for tag, value in held.items()},
    }
