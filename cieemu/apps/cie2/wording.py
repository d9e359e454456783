"""Access and secure-messaging conditions in the profile's names, for people to read."""

from collections.abc import Mapping

from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.memory import Memory, layout_of
from cieemu.apps.cie2.objects import Address, Class, Kind, Operator
from cieemu.apps.cie2.rules import ALWAYS, BSO_IDS, NO_SM, Layout, Operation, Rules
from cieemu.iso7816.files import FilePath, Structure


def rules_by_name(memory: Memory, names: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """The rule of each operation, by the path of each file and the address of each object."""
    wording = _Wording(memory, names)
    found: dict[str, dict[str, str]] = {}
    for path, file in memory.tree.files.items():
        df = path if file.structure is Structure.DF else path.parent
        found[path] = wording.rules(layout_of(file.structure), file.rules, df)
    for address, bso in memory.objects.items():
        found[str(address)] = wording.rules(rules.BSO, bso.rules, address.df)
    for address, seo in memory.environments.items():
        found[str(address)] = wording.rules(rules.SEO, seo.rules, address.df)
    return found


class _Wording:
    def __init__(self, memory: Memory, names: Mapping[str, str]) -> None:
        self._memory = memory
        self._names = names

    def rules(self, layout: Layout, conditions: Rules, df: FilePath) -> dict[str, str]:
        return {each.name: self._rule(conditions, each, df) for each in layout.operations}

    def _rule(self, conditions: Rules, operation: Operation, df: FilePath) -> str:
        condition = conditions.condition(operation)
        if condition != ALWAYS and condition not in BSO_IDS:
            return "never"
        ids = (*conditions.sm_keys(operation.sm_in), *conditions.sm_keys(operation.sm_out))
        needs = [
            f"{role} {self._name(Address(df, Class.SM, id))}"
            for role, id in zip(("ENC", "SIG", "ENC out", "SIG out"), ids, strict=True)
            if id != NO_SM
        ]
        if condition != ALWAYS:
            test = Address(df, Class.TEST, condition)
            needs.insert(0, self._test(test, spelled=set(), bracketed=bool(needs)))
        return " + ".join(needs) or "always"

    def _test(self, start: Address, spelled: set[Address], bracketed: bool) -> str:
        """A logical object is spelled out once in a rule, since objects can form a cycle."""
        address = self._memory.backtrack(start)
        if address is None or address in spelled:
            return self._name(start)
        bso = self._memory.objects[address]
        if bso.kind is not Kind.LOGICAL:
            return self._name(start)
        spelled.add(address)
        operator = f" {Operator(bso.value[-1]).name.lower()} "
        text = operator.join(
            self._test(address._replace(id=id), spelled, bracketed=True) for id in bso.operands
        )
        return f"({text})" if bracketed else text

    def _name(self, start: Address) -> str:
        address = self._memory.backtrack(start)
        if address is None:
            return f"missing object {start.id:02X}"
        return self._names.get(str(address), str(address))
