"""Reading and writing the current EF."""

from cieemu.apps.cie2 import coding, rules
from cieemu.apps.cie2.access import file_guard
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import Operation, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816 import records
from cieemu.iso7816.files import File, FilePath, Structure
from cieemu.iso7816.records import Mode
from cieemu.iso7816.status import SW, Refusal, refusing

_FORBIDDEN_TAGS = (0x00, 0xFF)


def read_binary(context: Cie2Context, request: Request) -> bytes:
    """Section 12.4."""
    if request.command.le is None:
        raise Refusal(SW.WRONG_LENGTH, "READ BINARY needs an Le")
    path, file, _ = _admit(context, request, rules.READ, has_records=False)
    # An offset equal to the size gives no data and 9000. OpenSC needs that to read the serial.
    if (offset := request.command.p1p2) > file.size:
        raise Refusal(SW.INCORRECT_P1_P2, f"offset {offset} is beyond {path}, of {file.size} bytes")
    # Take at least one byte, so that an Le with no room for data is refused later.
    return file.data[offset : offset + max(request.capacity or 0, 1)]


def update_binary(context: Cie2Context, request: Request) -> None:
    """Section 12.5."""
    path, file, data = _admit(context, request, rules.UPDATE, has_records=False)
    context.memory = context.memory.with_file(path, file.written(request.command.p1p2, data))


def append_record(context: Cie2Context, request: Request) -> None:
    """Section 12.6."""
    path, file, record = _admit(context, request, rules.APPEND, has_records=True)
    _check_record(file, record)
    file, context.session.record = records.append(file, record)
    context.memory = context.memory.with_file(path, file)


def read_record(context: Cie2Context, request: Request) -> bytes:
    """Section 12.7."""
    _, file, _ = _admit(context, request, rules.READ, has_records=True)
    number = _locate(context, request, file)
    record = file.records[number - 1]
    request.check_fits(record)
    _move_pointer(context, request, number)
    return record


def update_record(context: Cie2Context, request: Request) -> None:
    """Section 12.8."""
    path, file, record = _admit(context, request, rules.UPDATE, has_records=True)
    number = _locate(context, request, file)
    _check_record(file, record)
    context.memory = context.memory.with_file(path, records.update(file, number, record))
    _move_pointer(context, request, number)


def _admit(
    context: Cie2Context, request: Request, operation: Operation, *, has_records: bool
) -> tuple[FilePath, File[Rules], bytes]:
    """The current EF and the command's data, if the operation may go ahead."""
    path = context.selection.require_ef()
    guard = file_guard(context, path, operation)
    file = context.memory.tree[path]
    if file.structure.has_records != has_records:
        what = "has no records" if has_records else "is not transparent"
        raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, f"{path} {what}")
    return path, file, request.admit(guard)


def _locate(context: Cie2Context, request: Request, file: File[Rules]) -> int:
    command = request.command
    return records.locate(file, Mode(command.p2), command.p1, context.session.record)


def _move_pointer(context: Cie2Context, request: Request, number: int) -> None:
    if request.command.p2 != Mode.BY_NUMBER:
        context.session.record = number


def _check_record(file: File[Rules], record: bytes) -> None:
    if file.structure is not Structure.LINEAR_TLV:
        return
    with refusing(SW.LC_INCONSISTENT_WITH_TLV):
        tags = [found.tag for found in coding.decode(record, {record[0]: None})]
    if tags != [record[0]]:
        raise Refusal(SW.LC_INCONSISTENT_WITH_TLV, "a record is one object, with a one-byte tag")
    if record[0] in _FORBIDDEN_TAGS:
        raise Refusal(SW.INCORRECT_DATA, f"a record cannot have the tag {record[0]:02X}")
