"""Creating, selecting and activating files."""

from attrs import evolve

from cieemu.apps.cie2 import coding, fci, rules
from cieemu.apps.cie2.access import file_guard
from cieemu.apps.cie2.coding import FILE_STATUS, Tag
from cieemu.apps.cie2.memory import layout_of
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816 import selection
from cieemu.iso7816.files import FID_SIZE, Answer, Fcp, File, FilePath, Select, Structure
from cieemu.iso7816.status import SW, Refusal, refusing

_CREATE_FIELDS: coding.Sizes = {
    Fcp.SIZE: 2,
    Fcp.TOTAL_SIZE: 2,
    Fcp.DESCRIPTOR: 3,
    Fcp.FILE_ID: FID_SIZE,
    Fcp.PROPRIETARY: len(FILE_STATUS),
    Tag.ACCESS: rules.EF.access_size,
    Tag.SM: rules.EF.sm_size,
}
_CREATE_REQUIRED = (Fcp.DESCRIPTOR, Fcp.FILE_ID, Fcp.PROPRIETARY, Tag.ACCESS)


def create_file(context: Cie2Context, request: Request) -> None:
    """Section 12.2."""
    df = context.selection.df
    data = request.admit(file_guard(context, df, rules.CREATE))
    template = coding.fields(data, {Fcp.TEMPLATE: None}, [Fcp.TEMPLATE])[Fcp.TEMPLATE]
    fields = coding.fields(template, _CREATE_FIELDS, _CREATE_REQUIRED)
    with refusing():
        file = _new_file(fields)
    context.memory = context.memory.with_new_file(df, fields[Fcp.FILE_ID], file)
    context.commit()  # A failure to store would undo the memory, but not the selection.
    _make_current(context, df.descend(fields[Fcp.FILE_ID]), file)


def _new_file(fields: dict[int, bytes]) -> File[Rules]:
    sizes = [int.from_bytes(fields[tag]) for tag in (Fcp.SIZE, Fcp.TOTAL_SIZE) if tag in fields]
    if len(sizes) != 1:
        raise ValueError("the size goes in either tag 80 or tag 81")
    if fields[Fcp.PROPRIETARY] != FILE_STATUS:
        raise ValueError("tag 85 must hold 01")
    descriptor, _, record_size = fields[Fcp.DESCRIPTOR]
    if descriptor not in {structure.value for structure in Structure}:
        raise ValueError(f"{descriptor:02X} is not a type of file")
    structure, size = Structure(descriptor), sizes[0]
    return File(
        structure,
        size,
        layout_of(structure).rules(fields[Tag.ACCESS], fields.get(Tag.SM)),
        data=bytes(size if structure is Structure.TRANSPARENT else 0),
        record_size=record_size if structure.has_record_size else 0,
    )


def select_file(context: Cie2Context, request: Request) -> bytes | None:
    """Section 12.3."""
    memory, command, df = context.memory, request.command, context.selection.df
    root = memory.root_of(df)
    path = selection.target(memory.tree, df, command, root)
    file = memory.tree[path]
    changes_application = memory.root_of(path) != root or awaits_aid(context)
    if changes_application and (command.p1 != Select.BY_NAME or path != memory.root_of(path)):
        raise Refusal(SW.FILE_NOT_FOUND, f"the application that holds {path} is not selected")
    answer = None if command.p2 == Answer.NOTHING else fci.describe(memory, path, command.p2)
    if answer:
        request.check_fits(answer)
    if changes_application:
        context.session.enter_application()
    _make_current(context, path, file)
    return answer


def awaits_aid(context: Cie2Context) -> bool:
    return context.memory.traits.needs_aid and not context.session.has_entered


def _make_current(context: Cie2Context, path: FilePath, file: File[Rules]) -> None:
    """A right ends when the selection leaves the DF that holds its object."""
    context.selection.select(path, file)
    session, df = context.session, context.selection.df
    session.record = None
    if session.rights:
        session.rights = {test: uses for test, uses in session.rights.items() if test.df.holds(df)}


def deactivate_file(context: Cie2Context, request: Request) -> None:
    """Section 12.19.2."""
    _set_active(context, request, active=False)


def activate_file(context: Cie2Context, request: Request) -> None:
    """Section 12.19.3."""
    _set_active(context, request, active=True)


def _set_active(context: Cie2Context, request: Request, *, active: bool) -> None:
    path = context.selection.current_file
    request.admit(file_guard(context, path, rules.ACTIVATE if active else rules.DEACTIVATE))
    file = evolve(context.memory.tree[path], active=active)
    context.memory = context.memory.with_file(path, file)
