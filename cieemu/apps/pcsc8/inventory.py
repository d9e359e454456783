"""The application's memory and session in words, for `cieemu show` and the shell."""

from collections.abc import Mapping

from cieemu.apps import Inventory, ObjectInfo, Standing, describe_file
from cieemu.apps.pcsc8.coding import VERSION_BITS, Algorithm
from cieemu.apps.pcsc8.memory import CRYPTOGRAPHIC_DF, Attributes, Memory, Mode, Operation, Token
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.iso7816.files import MF, File, FilePath, Structure

UNBLOCKING = f"{MF}:unblock"
_ALGORITHM_NAMES = {each.value: each.name.lower().replace("_", "-") for each in Algorithm}


def token_address(path: FilePath, id: int) -> str:
    return f"{path}:{id:02X}"


def key_address(reference: int) -> str:
    return f"{CRYPTOGRAPHIC_DF}:{reference:04X}"


def standing(context: Pcsc8Context) -> Standing:
    rights = (f"{mode.name} of {path}" for mode, path in context.session.authenticated.items())
    return Standing(context.selection.df, context.selection.ef, tuple(rights))


def inventory(memory: Memory) -> Inventory:
    files = sorted(memory.tree.files.items())
    objects = [_token(UNBLOCKING, memory.unblocking, Mode.CHV)]
    for path, file in files:
        rules = file.rules
        objects += [
            _token(token_address(path, id), token, rules.guards)
            for id, token in rules.tokens.items()
        ]
        objects += [ObjectInfo(f"{path}:SM{id:02X}", "3des", {}) for id in rules.sm_keys]
    objects += [_key(reference) for reference in sorted(memory.keys)]
    return Inventory(
        tuple(describe_file(path, file, _access(file)) for path, file in files), tuple(objects)
    )


def rules_by_name(memory: Memory, names: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """CHV and APP are replaced by the tokens of the file that governs the place, if one does."""

    def named(access: dict[str, str], df: FilePath) -> dict[str, str]:
        words = {}
        for mode in (Mode.CHV, Mode.APP):
            if path := memory.governing(df, mode):
                tokens = (token_address(path, id) for id in memory.tree[path].rules.tokens)
                words[mode.name.lower()] = " or ".join(names.get(each, each) for each in tokens)
        return {operation: words.get(rule, rule) for operation, rule in access.items()}

    found: dict[str, dict[str, str]] = {}
    for path, file in memory.tree.files.items():
        found[path] = named(_access(file), path if file.structure is Structure.DF else path.parent)
    for key in map(_key, memory.keys):
        found[key.address] = named(key.access, CRYPTOGRAPHIC_DF)
    return found


def _access(file: File[Attributes]) -> dict[str, str]:
    names = {Operation.ADD: "create" if file.structure is Structure.DF else "write"}
    access = {
        names.get(each, each.name.lower()): file.rules.modes[each].name.lower()
        for each in Operation
    }
    if file.rules.requirement:
        access["sm"] = file.rules.requirement.name.lower()
    return access


def _token(address: str, token: Token, kind: Mode | None) -> ObjectInfo:
    code = token.secret.decode("latin-1") if kind is Mode.CHV else None
    name = "app" if code is None else "chv"
    return ObjectInfo(address, name, {}, token.counter.left, token.counter.limit, code)


def _key(reference: int) -> ObjectInfo:
    algorithm, id = divmod(reference, 0x100)
    key_set, version = divmod(id, 1 << VERSION_BITS)
    kind = f"{_ALGORITHM_NAMES.get(algorithm, 'key')}, set {key_set} version {version}"
    return ObjectInfo(key_address(reference), kind, {"use": "chv"})
