"""Reading and writing the current EF."""

from cieemu.apps.cie2 import coding, rules
from cieemu.apps.cie2.access import file_guard
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import Operation, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.apps.cie2.traits import Traits
from cieemu.iso7816 import records
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, MAX_EXTENDED_LE, MAX_SHORT_LE, Command
from cieemu.iso7816.files import File, FilePath, Structure
from cieemu.iso7816.records import Mode
from cieemu.iso7816.selection import BY_SFI
from cieemu.iso7816.status import SW, Refusal, refusing

_FORBIDDEN_TAGS = (0x00, 0xFF)
_ZERO_LES = (MAX_SHORT_LE, MAX_EXTENDED_LE)
_READABLE = (SW.OK, SW.END_OF_FILE)


def read_binary(context: Cie2Context, request: Request) -> bytes:
    """Section 12.4."""
    if (le := request.command.le) is None:
        raise Refusal(SW.WRONG_LENGTH, "READ BINARY needs an Le")
    path, offset = _file_and_offset(context, request.command)
    file, _ = _admit(context, request, rules.READ, path, has_records=False)
    if le == MAX_SHORT_LE or offset + le > file.size:
        request.status = _reading_status(context.memory.traits, request.command, file.size, offset)
    # Take at least one byte, so that an Le with no room for data is refused.
    data = file.data[offset : offset + max(request.capacity or 0, 1)]
    if path != context.selection.ef:
        request.check_fits(data)
        context.selection.select(path, file)
    return data


def _reading_status(traits: Traits, command: Command, size: int, offset: int) -> int:
    """Chips differ here. Only 9000 and 6282 let the read go ahead."""
    left, le = size - offset, command.le or 0
    # Le 00 asks for all that there is, and a protected command's Le counts more than the data.
    is_exact = le not in _ZERO_LES and not command.cla & CLA_SECURE_MESSAGING
    word: int = SW.OK
    if left < 0:
        word = traits.read_past_end
    elif left == 0:
        word = traits.read_at_end
    elif le == MAX_SHORT_LE < size:
        word = traits.read_long_file
    elif le > left and is_exact:
        word = traits.read_across_end
    if word in _READABLE:
        return word
    if word == SW.WRONG_LE and 0 < left < MAX_SHORT_LE:
        word |= left
    raise Refusal(word, f"the chip does not read Le {le} at offset {offset} in {size} bytes")


def update_binary(context: Cie2Context, request: Request) -> None:
    """Section 12.5."""
    path, offset = _file_and_offset(context, request.command)
    file, data = _admit(context, request, rules.UPDATE, path, has_records=False)
    context.memory = context.memory.with_file(path, file.written(offset, data))
    context.commit()  # A failure to store would undo the memory, but not the selection.
    context.selection.select(path, file)


def _file_and_offset(context: Cie2Context, command: Command) -> tuple[FilePath, int]:
    """ISO 7816-4 lets P1 hold a short identifier, in which 0 is the current EF."""
    if not command.p1 & BY_SFI:
        return context.selection.require_ef(), command.p1p2
    if sfi := command.p1 & ~BY_SFI:
        return context.memory.tree.with_sfi(context.selection.df, sfi), command.p2
    return context.selection.require_ef(), command.p2


def append_record(context: Cie2Context, request: Request) -> None:
    """Section 12.6."""
    path, file, record = _admit_record(context, request, rules.APPEND)
    _check_record(file, record)
    file, context.session.record = records.append(file, record)
    context.memory = context.memory.with_file(path, file)


def read_record(context: Cie2Context, request: Request) -> bytes:
    """Section 12.7."""
    _, file, _ = _admit_record(context, request, rules.READ)
    number = _locate(context, request, file)
    record = file.records[number - 1]
    request.check_fits(record)
    _move_pointer(context, request, number)
    return record


def update_record(context: Cie2Context, request: Request) -> None:
    """Section 12.8."""
    path, file, record = _admit_record(context, request, rules.UPDATE)
    number = _locate(context, request, file)
    _check_record(file, record)
    context.memory = context.memory.with_file(path, records.update(file, number, record))
    _move_pointer(context, request, number)


def _admit_record(
    context: Cie2Context, request: Request, operation: Operation
) -> tuple[FilePath, File[Rules], bytes]:
    path = context.selection.require_ef()
    return path, *_admit(context, request, operation, path, has_records=True)


def _admit(
    context: Cie2Context,
    request: Request,
    operation: Operation,
    path: FilePath,
    *,
    has_records: bool,
) -> tuple[File[Rules], bytes]:
    """The EF and the command's data, if the operation may go ahead."""
    guard = file_guard(context, path, operation)
    file = context.memory.tree[path]
    if file.structure.has_records != has_records:
        what = "has no records" if has_records else "is not transparent"
        raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, f"{path} {what}")
    return file, request.admit(guard)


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
