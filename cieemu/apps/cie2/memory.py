"""What survives power loss: the files, and the objects that each DF holds."""

from functools import cached_property
from typing import Self

from attrs import evolve, field, frozen

from cieemu import added
from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.objects import TRUSTED_DES_KEYS, Address, Bso, Kind, Seo
from cieemu.apps.cie2.rules import Layout, Rules
from cieemu.apps.cie2.traits import Fci, Traits
from cieemu.crypto import des
from cieemu.iso7816.files import MAX_SIZE, MF, File, FilePath, FileTree, Structure, footprint
from cieemu.iso7816.status import SW, Refusal


def layout_of(structure: Structure) -> Layout:
    return rules.DF if structure is Structure.DF else rules.EF


@frozen
class Memory:
    traits: Traits
    tree: FileTree[Rules]
    objects: dict[Address, Bso] = field(factory=dict)
    environments: dict[Address, Seo] = field(factory=dict)
    roots: dict[FilePath, Fci] = field(factory=dict, metadata=added.LATER)
    """The DFs that are the MF of an application of their own, and how each describes its files."""

    def check_stored(self) -> None:
        for file in self.tree.files.values():
            layout_of(file.structure).check(file.rules)
        for address in (*self.objects, *self.environments):
            if address.df not in self.tree.files:
                raise ValueError(f"{address} is in a DF that does not exist")
        for root in self.roots:
            if root not in self.tree.files or not self.tree[root].name:
                raise ValueError(f"the root {root} is not a DF with a name")

    @classmethod
    def blank(cls, traits: Traits) -> Self:
        size = min(traits.memory, MAX_SIZE)
        return cls(traits, FileTree({MF: File(Structure.DF, size, rules.DF.open())}))

    @property
    def free(self) -> int:
        values = footprint(bso.value for bso in self.objects.values())
        bodies = footprint(seo.body for seo in self.environments.values())
        return self.traits.memory - self.tree.footprint - values - bodies

    @cached_property
    def descriptions(self) -> dict[tuple[FilePath, int], bytes]:
        """For speed, the answers that SELECT has built from this memory, by path and P2."""
        return {}

    @cached_property
    def has_short_ids(self) -> bool:
        return any(file.sfi for file in self.tree.files.values())

    @cached_property
    def has_internal_key(self) -> bool:
        return any(bso.kind is Kind.DES_INTERNAL for bso in self.objects.values())

    def sharing_des_key(self, key: bytes) -> Address | None:
        """A trusted 3DES key, anywhere on the card, that has a DES key in common with this one."""
        parts = des.single_keys(key)
        for address, bso in self.objects.items():
            if bso.kind in TRUSTED_DES_KEYS and parts & des.single_keys(bso.value):
                return address
        return None

    def root_of(self, path: FilePath) -> FilePath:
        """The DF that the application which holds this file calls 3F00."""
        for root in self.roots:
            if root.holds(path):
                return root
        return MF

    def backtrack(self, start: Address) -> Address | None:
        """The nearest object of that class and id, from the address's DF up to its root."""
        for df in start.df.upwards():
            address = Address(df, start.object_class, start.id)
            if address in self.objects or address in self.environments:
                return address
            if df in self.roots:
                break
        return None

    def with_new_file(self, df: FilePath, fid: bytes, file: File[Rules]) -> Self:
        return evolve(self, tree=self.tree.adding(df, fid, file))._if_it_fits()

    def with_file(self, path: FilePath, file: File[Rules]) -> Self:
        return evolve(self, tree=self.tree.replacing(path, file))

    def with_object(self, address: Address, bso: Bso) -> Self:
        return evolve(self, objects={**self.objects, address: bso})._if_it_fits()

    def with_environment(self, address: Address, seo: Seo) -> Self:
        return evolve(self, environments={**self.environments, address: seo})._if_it_fits()

    def _if_it_fits(self) -> Self:
        if (free := self.free) < 0:
            raise Refusal(SW.NOT_ENOUGH_MEMORY, f"the card's memory is {-free} bytes too small")
        return self
