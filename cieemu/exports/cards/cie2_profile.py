"""A CIE 2.0 or a CNS as a profile: the reverse of its compiler."""

from typing import TYPE_CHECKING

from cieemu import schema
from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.memory import Memory, layout_of
from cieemu.apps.cie2.objects import (
    COUNTED,
    EXPONENTS,
    PIN_PADDING,
    Address,
    Bso,
    Class,
    Component,
    Kind,
    Operator,
)
from cieemu.apps.cie2.rules import ALWAYS, NO_SM, Layout, Rules
from cieemu.apps.cie2.traits import Traits
from cieemu.exports import profiles
from cieemu.exports.profiles import Table, hex_of
from cieemu.iso7816.files import FilePath, Structure
from cieemu.issuing.cie2.settings import OPEN_BY_DEFAULT
from cieemu.label import Label

if TYPE_CHECKING:
    from cieemu.card import Card


def export(card: "Card") -> str:
    stored = card.stored
    return profiles.text(stored, _Writer(stored.chip.memories["cie2"], stored.label).table())


class _Writer:
    def __init__(self, memory: Memory, label: Label) -> None:
        self._memory, self._label = memory, label
        self._names = profiles.names_of(memory.objects, label.names, "object")
        self._codes: dict[str, str] = {}
        """The settings `pin` and `puk`, for the objects that take their values from those."""

    def table(self) -> Table:
        memory, label = self._memory, self._label
        files = profiles.names_of(sorted(memory.tree.files), label.names, "file")
        seos = profiles.names_of(memory.environments, label.names, "environment")
        objects = {
            self._names[address]: self._object(address, bso)
            for address, bso in memory.objects.items()
            if bso.kind not in EXPONENTS.values()
        }
        return {
            "issuer": "cie2",
            "document": "cns" if label.holder else None,
            **self._codes,
            # With a whole ATR and every content given, a chip's own keys have no effect.
            "chips": {label.chip: {"document": "cns", "key_bits": 2048}},
            "traits": profiles.changed(memory.traits, Traits()) or None,
            "files": {name: self._file(path) for path, name in files.items()},
            "objects": objects or None,
            "environments": {name: self._environment(at) for at, name in seos.items()} or None,
        }

    def _file(self, path: FilePath) -> Table:
        file = self._memory.tree[path]
        oldest_first = file.records[::-1] if file.structure is Structure.CYCLIC else file.records
        entry = {
            "path": str(path),
            "structure": schema.label(file.structure),
            "size": file.size,
            "record_size": file.record_size or None,
            "aid": hex_of(file.name) or None,
            "sfi": file.sfi or None,
            "active": None if file.active else False,
            **profiles.content(file.data.rstrip(b"\0")),
            "records": list(map(hex_of, oldest_first)) or None,
        }
        if path in self._memory.roots:
            entry |= {"root": True, "fci": schema.unstructure(self._memory.roots[path])}
        df = path if file.structure is Structure.DF else path.parent
        return entry | self._rules(file.rules, layout_of(file.structure), df)

    def _object(self, address: Address, bso: Bso) -> Table:
        has_tries = bso.kind in (*COUNTED, Kind.DES_INTERNAL)
        return {
            "kind": bso.kind.label,
            "df": str(address.df),
            "id": address.id,
            "tries": bso.counter.limit if has_tries else None,
            "validity": bso.validity or None,
            "min_length": bso.min_length or None,
            **self._value(address, bso),
            **self._rules(bso.rules, rules.BSO, address.df),
        }

    def _value(self, address: Address, bso: Bso) -> Table:
        if bso.kind is Kind.LOGICAL:
            key = "all_of" if bso.value[-1] == Operator.AND else "any_of"
            return {key: [self._required(address.df, Class.TEST, id) for id in bso.operands]}
        if bso.kind.is_rsa:
            exponent = self._memory.objects.get(address.exponent)
            if exponent is None or exponent.rules.access != bso.rules.access:
                raise ValueError(f"a profile needs both halves of {address}, under the same rules")
            return {"components": [hex_of(bso.value), hex_of(exponent.value)]}
        code = bso.value.rstrip(PIN_PADDING)
        if bso.kind is not Kind.PIN or not code.isdigit() or len(code) < bso.min_length:
            return {"hex": hex_of(bso.value)}
        for source in ("pin", "puk"):
            if self._label.codes.get(source) == str(address):
                self._codes[source] = code.decode()
                return {"source": source, "size": len(bso.value)}
        return {"text": code.decode(), "size": len(bso.value)}

    def _environment(self, address: Address) -> Table:
        seo = self._memory.environments[address]
        keys = {
            each.name.lower(): self._required(address.df, each.object_class, id)
            for each in Component
            if (id := seo.body[each.position])
        }
        place = {"df": str(address.df), "id": address.id}
        return place | keys | self._rules(seo.rules, rules.SEO, address.df)

    def _rules(self, conditions: Rules, layout: Layout, df: FilePath) -> Table:
        """A condition that names no object can never be met, and is written as never."""
        entry: Table = {}
        sm = {}
        for operation in layout.operations:
            id = conditions.condition(operation)
            rule = "always" if id == ALWAYS else self._name(df, Class.TEST, id) or "never"
            if rule != ("always" if operation.name in OPEN_BY_DEFAULT else "never"):
                entry[operation.name] = rule
            for suffix, position in (("", operation.sm_in), ("_out", operation.sm_out)):
                ids = zip(("enc", "sig"), conditions.sm_keys(position), strict=True)
                if keys := {
                    use: self._required(df, Class.SM, id) for use, id in ids if id != NO_SM
                }:
                    sm[operation.name + suffix] = keys
        return entry | {"sm": sm or None}

    def _name(self, df: FilePath, object_class: Class, id: int) -> str | None:
        return self._names.get(self._memory.backtrack(Address(df, object_class, id)))

    def _required(self, df: FilePath, object_class: Class, id: int) -> str:
        if name := self._name(df, object_class, id):
            return name
        raise ValueError(
            f"a profile cannot name the missing object {Address(df, object_class, id)}"
        )
