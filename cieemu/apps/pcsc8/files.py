"""The operational instructions (section 7.2.4), with INVALIDATE and REHABILITATE."""

from attrs import evolve

from cieemu.apps.pcsc8 import access
from cieemu.apps.pcsc8.coding import SM_REQUIREMENT, Fields
from cieemu.apps.pcsc8.memory import (
    CRYPTOGRAPHIC_DF,
    MAX_FILE_SIZE,
    Attributes,
    Mode,
    Operation,
    Requirement,
)
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.iso7816 import selection, tlv
from cieemu.iso7816.apdu import MAX_SHORT_LC, MAX_SHORT_LE, Command, Response
from cieemu.iso7816.files import (
    FID_SIZE,
    MAX_NAME_SIZE,
    MAX_OFFSET,
    MF,
    Fcp,
    File,
    FilePath,
    FileTree,
    Structure,
)
from cieemu.iso7816.status import SW, Refusal

TAGS = range(0x01, 0xFF)
_MAX_NUMBER_SIZE = 4
_CONTENT = (Operation.READ, Operation.UPDATE, Operation.ADD)


def create_file(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.1."""
    df = context.selection.df
    access.require(context, df, Operation.ADD)
    template = tlv.fields(command.data, Fcp.TEMPLATE)[Fcp.TEMPLATE]
    fields = tlv.fields(template, Fcp.DESCRIPTOR, Fcp.FILE_ID, Fcp.SECURITY_ATTRIBUTES)
    try:
        file = _new_file(fields)
    except ValueError as error:
        raise Refusal(SW.INCORRECT_DATA, f"the FCP is wrong: {error}") from None
    fid = fields[Fcp.FILE_ID]
    if guards := file.rules.guards:
        access.require_to_take_over(context, guards, df)
        if other := context.memory.special_file(df, guards):
            raise Refusal(SW.FILE_EXISTS, f"{other} is already this DF's {guards.name} file")
    tree, path = context.memory.tree.adding(df, fid, file), df.descend(fid)
    if path == CRYPTOGRAPHIC_DF:  # Its modes say who may change keys.
        access.require_mode(context, Mode.CHV, df, "creating the cryptographic DF")
    context.memory = evolve(context.memory, tree=tree).within_capacity()
    context.commit()  # A failure would undo the memory, but not the selection.
    context.selection.select(path, file)
    return Response()


def _new_file(fields: dict[int, bytes]) -> File[Attributes]:
    size, name = _number(fields, Fcp.SIZE), fields.get(Fcp.DF_NAME, b"")
    structure = Structure(_number(fields, Fcp.DESCRIPTOR))
    guards = Mode(_number(fields, Fcp.PROPRIETARY)) if Fcp.PROPRIETARY in fields else None
    if len(fields[Fcp.FILE_ID]) != FID_SIZE or size > MAX_FILE_SIZE or len(name) > MAX_NAME_SIZE:
        raise ValueError(
            f"an id has 2 bytes, a name up to {MAX_NAME_SIZE} and a file up to {MAX_FILE_SIZE}"
        )
    is_df = structure is Structure.DF
    has_misplaced_tag = guards is not None if is_df else name != b""
    if structure.has_records or has_misplaced_tag or guards in (Mode.ALWAYS, Mode.NEVER):
        raise ValueError("a file is a DF, which may have a name, or a transparent, CHV or APP file")
    if is_df or guards:
        size = 0
    modes = tuple(map(Mode, fields[Fcp.SECURITY_ATTRIBUTES]))
    attributes = new_attributes(modes, Requirement(_number(fields, SM_REQUIREMENT)), guards)
    return File(structure, size, attributes, bytes(size), name=name)


def _number(fields: dict[int, bytes], tag: int) -> int:
    if len(value := fields.get(tag, b"")) > _MAX_NUMBER_SIZE:
        raise ValueError(f"tag {tag:02X} has more than {_MAX_NUMBER_SIZE} bytes")
    return int.from_bytes(value)


def new_attributes(
    modes: tuple[Mode, ...], requirement: Requirement, guards: Mode | None
) -> Attributes:
    """A special file can be neither read nor written, whatever was asked."""
    closed = tuple(
        Mode.NEVER if guards and at in _CONTENT else mode for at, mode in enumerate(modes)
    )
    return Attributes(closed, requirement, guards)


def delete_file(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.2."""
    data, df, tree = Fields(command.data), context.selection.df, context.memory.tree
    path = df.descend(data.take(FID_SIZE))
    data.end()
    file = tree[path]
    access.require(context, df, Operation.DELETE)
    if file.structure is not Structure.DF:
        access.require(context, path, Operation.DELETE)
    if any(other.parent == path for other in tree.files):
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} has children")
    if path == CRYPTOGRAPHIC_DF and context.memory.keys:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} holds keys")
    if path == context.memory.special_file(MF, Mode.CHV):
        raise Refusal(SW.COMMAND_NOT_ALLOWED, "the master CHV file is mandatory (section 5.2)")
    remaining = {other: entry for other, entry in tree.files.items() if other != path}
    context.memory = evolve(context.memory, tree=FileTree(remaining))
    context.commit()  # A failure would undo the memory, but not the selection.
    if context.selection.ef == path:
        context.selection.ef = None
    access.drop_rights_out_of_scope(context)
    return Response()


def select(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.3."""
    path = selection.target(context.memory.tree, context.selection.df, command)
    file = context.memory.tree[path]
    context.selection.select(path, file)
    access.drop_rights_out_of_scope(context)
    rules = file.rules
    proprietary = tlv.encode(Fcp.PROPRIETARY, bytes([rules.guards.value])) if rules.guards else b""
    proprietary += tlv.encode(Fcp.SECURITY_ATTRIBUTES, bytes(mode.value for mode in rules.modes))
    if rules.requirement:
        proprietary += tlv.encode(SM_REQUIREMENT, bytes([rules.requirement]))
    fcp = selection.control_parameters(path, file, command.p2, proprietary) if command.le else b""
    return Response(fcp, SW.OK if file.active else SW.FILE_INVALIDATED)


def read_binary(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.4."""
    path, file = _open(context, command, Operation.READ)
    if command.le is None or command.data:
        raise Refusal(SW.WRONG_LENGTH, "READ BINARY takes an Le and no data")
    if command.p1p2 >= file.size:
        raise Refusal(
            SW.INCORRECT_P1_P2,
            f"offset {command.p1p2} is outside {path}, which has {file.size} bytes",
        )
    content = file.data[command.p1p2 : command.p1p2 + min(command.le, MAX_SHORT_LE)]
    return Response(content, SW.END_OF_FILE if len(content) < command.le < MAX_SHORT_LE else SW.OK)


def write_binary(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.7. Each byte is written once, and offset 0 means after all that has been."""
    path, file = _open(context, command, Operation.ADD)
    if (offset := command.p1p2 or file.rules.written) < file.rules.written:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} is written as far as {file.rules.written}")
    return _write(context, path, offset, command.data)


def update_binary(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.8."""
    path, _ = _open(context, command, Operation.UPDATE)
    return _write(context, path, command.p1p2, command.data)


def get_data(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.6."""
    Fields(command.data).end()
    df = context.selection.df
    access.require_for_content(context, df, Operation.READ)
    if (value := context.memory.tree[df].rules.objects.get(command.p1p2)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{df} has no data object {command.p1p2:02X}")
    return Response(value)


def put_data(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.9."""
    if command.p1p2 not in TAGS:
        raise Refusal(SW.INCORRECT_P1_P2, "P1 is 00, and P2 a tag from 01 to FE")
    df = context.selection.df
    access.require_for_content(context, df, Operation.UPDATE)
    rules = context.memory.tree[df].rules
    objects = {**rules.objects, command.p1p2: _payload(command.data)}
    context.memory = context.memory.with_attributes(df, evolve(rules, objects=objects))
    return Response()


def invalidate(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.8."""
    return _set_valid(context, command, Operation.INVALIDATE)


def rehabilitate(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.9."""
    return _set_valid(context, command, Operation.REHABILITATE)


def _set_valid(context: Pcsc8Context, command: Command, operation: Operation) -> Response:
    Fields(command.data).end()
    path, valid = _current_ef(context), operation is Operation.REHABILITATE
    if (file := context.memory.tree[path]).active == valid:
        state = "valid" if valid else "invalid"
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} is {state} already")
    access.require(context, path, operation)
    context.memory = context.memory.with_file(path, evolve(file, active=valid))
    needed = file.rules.modes[Operation.REHABILITATE]
    if not valid and needed is file.rules.guards and not context.memory.governing(path, needed):
        raise Refusal(
            SW.COMMAND_NOT_ALLOWED, f"{path} could never be rehabilitated: that needs its own state"
        )
    access.drop_rights_out_of_scope(context)
    return Response()


def _current_ef(context: Pcsc8Context) -> FilePath:
    if context.selection.ef is None:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, "no EF is selected")
    return context.selection.ef


def _open(
    context: Pcsc8Context, command: Command, operation: Operation
) -> tuple[FilePath, File[Attributes]]:
    if command.p1p2 > MAX_OFFSET:
        raise Refusal(SW.FUNCTION_NOT_SUPPORTED, "files have no short identifiers")
    path = _current_ef(context)
    access.require_for_content(context, path, operation)
    return path, context.memory.tree[path]


def _write(context: Pcsc8Context, path: FilePath, offset: int, data: bytes) -> Response:
    file = context.memory.tree[path].written(offset, _payload(data))
    rules = evolve(file.rules, written=max(file.rules.written, offset + len(data)))
    context.memory = context.memory.with_file(path, evolve(file, rules=rules))
    return Response()


def _payload(data: bytes) -> bytes:
    if not 0 < len(data) <= MAX_SHORT_LC:
        raise Refusal(SW.WRONG_LENGTH, f"a command writes from 1 to {MAX_SHORT_LC} bytes")
    return data
