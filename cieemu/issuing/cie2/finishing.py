"""What no command can set. The issuer applies it once the card is personalised."""

from attrs import evolve

from cieemu import schema
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import Address, Kind
from cieemu.apps.cie2.traits import Traits
from cieemu.iso7816.files import MF, Structure
from cieemu.issuing.cie2.settings import Cie2Settings, FileEntry
from cieemu.schema import Mistake


def blank(settings: Cie2Settings) -> Memory:
    """A chip that follows the specification, so that one script suits every lot."""
    return Memory.blank(Traits(memory=settings.traits.memory))


def finish(memory: Memory, settings: Cie2Settings, names: dict[str, str]) -> Memory:
    """Gives the card its traits, roots, short identifiers, MF size and `des-internal` keys."""
    memory = evolve(memory, traits=settings.traits)
    if settings.traits.needs_aid and not memory.tree[MF].name:
        raise Mistake("the MF needs an aid to be selected by", "traits", "needs_aid")
    for name, entry in settings.files.items():
        # An entry whose source has nothing to give makes no file.
        if entry.path in memory.tree.files:
            with schema.at("files", name):
                memory = _finish_file(memory, entry)
    for key in settings.objects.values():
        if key.kind is Kind.DES_INTERNAL:
            address = Address(key.df, key.kind.object_class, key.id)
            memory = memory.with_object(address, evolve(memory.objects[address], kind=key.kind))
    _check_internal_keys(memory, names)
    return memory


def _finish_file(memory: Memory, entry: FileEntry) -> Memory:
    if entry.path == MF and entry.size is not None:
        memory = memory.with_file(MF, evolve(memory.tree[MF], size=entry.size))
    if not entry.active:
        memory = memory.with_file(entry.path, evolve(memory.tree[entry.path], active=False))
    if entry.sfi is not None:
        memory = _with_short_id(memory, entry, entry.sfi)
    if entry.root:
        if entry.structure is not Structure.DF or entry.path == MF or entry.path.parent != MF:
            raise Mistake("only a DF directly under the MF can be a root", "root")
        if not entry.aid:
            raise Mistake("a root needs an aid to be selected by", "root")
        return evolve(memory, roots={**memory.roots, entry.path: entry.fci or memory.traits.fci})
    if entry.fci is not None:
        raise Mistake("applies only to a root; traits.fci describes the other files", "fci")
    return memory


def _with_short_id(memory: Memory, entry: FileEntry, sfi: int) -> Memory:
    file = memory.tree[entry.path]
    if file.structure is not Structure.TRANSPARENT:
        raise Mistake("only a transparent EF has a short identifier", "sfi")
    for path, other in memory.tree.files.items():
        if other.sfi == sfi and path.parent == entry.path.parent:
            raise Mistake(f"{path} has the same short identifier", "sfi")
    return memory.with_file(entry.path, evolve(file, sfi=sfi))


def _check_internal_keys(memory: Memory, names: dict[str, str]) -> None:
    """A key that INTERNAL AUTHENTICATE would refuse to use is a mistake in the profile."""
    for address, bso in memory.objects.items():
        if bso.kind is Kind.DES_INTERNAL and (other := memory.sharing_des_key(bso.value)):
            raise Mistake(
                f"shares 8 bytes of key with {names[str(other)]}, for which INTERNAL AUTHENTICATE "
                "could then encipher; give it a value of its own",
                "objects",
                names[str(address)],
            )
