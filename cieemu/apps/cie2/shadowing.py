"""A new object can hide one of the same class and id in a DF above it.

The conditions that named the hidden object then name the new one. That has the effect of
changing them with PUT DATA, so it takes the same rights.
"""

from collections.abc import Iterator

from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.access import Guard, file_guard
from cieemu.apps.cie2.memory import Memory, layout_of
from cieemu.apps.cie2.objects import Address, Class
from cieemu.apps.cie2.rules import Layout, Operation, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816.files import FilePath


def guards(context: Cie2Context, new: Address) -> list[Guard]:
    """What must hold, besides AC_APPEND, to create an object at this address."""
    changes = list(_changes(context.memory, new))
    if changes:
        changes.insert(0, (new.df, rules.UPDATE_OBJECT))
    # The DF's own AC_ADMIN is not required. A DF gets its conditions before it holds the objects
    # that they name, so AC_ADMIN may name the very object that is being created.
    return [file_guard(context, *change) for change in changes if change != (new.df, rules.ADMIN)]


def _changes(memory: Memory, new: Address) -> Iterator[tuple[FilePath, Operation]]:
    """For each file and object that would be affected, the operation that sets its conditions."""
    hidden = memory.backtrack(new)
    if hidden is None:
        return

    def is_affected(df: FilePath, ids: list[int]) -> bool:
        return (
            new.id in ids and new.df.holds(df) and memory.backtrack(new._replace(df=df)) == hidden
        )

    for path, file in memory.tree.files.items():
        ids = _ids(new.object_class, layout_of(file.structure), file.rules)
        if is_affected(path, ids):
            yield path, rules.ADMIN
    for address, bso in memory.objects.items():
        if is_affected(address.df, _ids(new.object_class, rules.BSO, bso.rules, bso.operands)):
            yield address.df, rules.UPDATE_OBJECT
    for address, seo in memory.environments.items():
        if is_affected(address.df, _ids(new.object_class, rules.SEO, seo.rules)):
            yield address.df, rules.UPDATE_OBJECT


def _ids(object_class: int, layout: Layout, conditions: Rules, operands: bytes = b"") -> list[int]:
    """The ids of the objects of one class that these conditions name."""
    if object_class == Class.TEST:
        return [*map(conditions.condition, layout.operations), *operands]
    if object_class == Class.SM:
        return [
            id
            for operation in layout.operations
            for position in (operation.sm_in, operation.sm_out)
            for id in conditions.sm_keys(position)
        ]
    return []
