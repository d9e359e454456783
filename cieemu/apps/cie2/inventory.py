"""The application's memory and session in words, for `cieemu show` and the shell."""

from attrs import evolve

from cieemu.apps import FileInfo, Inventory, ObjectInfo, Standing, describe_file
from cieemu.apps.cie2 import netlink, rules
from cieemu.apps.cie2.memory import Memory, layout_of
from cieemu.apps.cie2.objects import COUNTED, PIN_PADDING, Address, Bso, Kind
from cieemu.apps.cie2.rules import ALWAYS, BSO_IDS, NO_SM, Layout, Operation, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816.files import FilePath


def standing(context: Cie2Context) -> Standing:
    rights = (
        f"test {address}" + ("" if uses is None else f", uses left: {uses}")
        for address, uses in sorted(context.session.rights.items())
    )
    return Standing(context.selection.df, context.selection.ef, tuple(rights))


def inventory(memory: Memory) -> Inventory:
    files = (_describe_file(memory, path) for path in sorted(memory.tree.files))
    bsos = (_describe(address, memory.objects[address]) for address in sorted(memory.objects))
    seos = (
        ObjectInfo(str(address), "seo", _access(rules.SEO, memory.environments[address].rules))
        for address in sorted(memory.environments)
    )
    return Inventory(tuple(files), (*bsos, *seos))


def _describe_file(memory: Memory, path: FilePath) -> FileInfo:
    file = memory.tree[path]
    info = describe_file(path, file, _access(layout_of(file.structure), file.rules))
    is_netlink = any(memory.tree[df].name == netlink.AID for df in path.parent.upwards())
    return evolve(info, decoded=netlink.describe(file.data)) if is_netlink else info


def _describe(address: Address, bso: Bso) -> ObjectInfo:
    counted = bso.kind in COUNTED
    return ObjectInfo(
        address=str(address),
        kind=bso.kind.label,
        access=_access(rules.BSO, bso.rules),
        tries_left=bso.counter.left if counted else None,
        max_tries=bso.counter.limit if counted else None,
        code=bso.value.rstrip(PIN_PADDING).decode("latin-1") if bso.kind is Kind.PIN else None,
    )


def _access(layout: Layout, conditions: Rules) -> dict[str, str]:
    return {operation.name: _rule(conditions, operation) for operation in layout.operations}


def _rule(conditions: Rules, operation: Operation) -> str:
    condition = conditions.condition(operation)
    if condition != ALWAYS and condition not in BSO_IDS:
        return "never"
    ids = (*conditions.sm_keys(operation.sm_in), *conditions.sm_keys(operation.sm_out))
    keys = zip(("ENC", "SIG", "ENC out", "SIG out"), ids, strict=True)
    sm = [f"{role} {id:02X}" for role, id in keys if id != NO_SM]
    return " + ".join(["always" if condition == ALWAYS else f"test {condition:02X}", *sm])
