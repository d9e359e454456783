"""Reading and writing the current EF."""

from cieemu.apps.cie2 import coding, rules
from cieemu.apps.cie2.access import file_guard
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import Operation, Rules
from cieemu.apps.cie2.session import Card
from cieemu.iso7816 import records
from cieemu.iso7816.files import File, FilePath, Structure
from cieemu.iso7816.records import Mode
from cieemu.iso7816.status import SW, Refusal, refusing

_FORBIDDEN_TAGS = (0x00, 0xFF)


def read_binary(card: Card, request: Request) -> bytes:
    """Section 12.4."""
    if request.command.le is None:
        raise Refusal(SW.WRONG_LENGTH, "READ BINARY needs an Le")
    path, file, _ = _open(card, request, rules.READ, has_records=False)
    # An offset equal to the size reads nothing, with success: OpenSC finds the serial's end so.
    if (offset := request.command.p1p2) > file.size:
        raise Refusal(SW.INCORRECT_P1_P2, f"offset {offset} is beyond {path}, of {file.size} bytes")
    # Asking for at least a byte gets an Le that leaves no room refused, not answered with nothing.
    return file.data[offset : offset + max(request.capacity or 0, 1)]


def update_binary(card: Card, request: Request) -> None:
    """Section 12.5."""
    path, file, data = _open(card, request, rules.UPDATE, has_records=False)
    card.memory = card.memory.with_file(path, file.written(request.command.p1p2, data))


def append_record(card: Card, request: Request) -> None:
    """Section 12.6."""
    path, file, record = _open(card, request, rules.APPEND, has_records=True)
    _check_record(file, record)
    file, card.session.record = records.append(file, record)
    card.memory = card.memory.with_file(path, file)


def read_record(card: Card, request: Request) -> bytes:
    """Section 12.7."""
    _, file, _ = _open(card, request, rules.READ, has_records=True)
    number = _locate(card, request, file)
    record = file.records[number - 1]
    request.check_fits(record)
    _point(card, request, number)
    return record


def update_record(card: Card, request: Request) -> None:
    """Section 12.8."""
    path, file, record = _open(card, request, rules.UPDATE, has_records=True)
    number = _locate(card, request, file)
    _check_record(file, record)
    card.memory = card.memory.with_file(path, records.update(file, number, record))
    _point(card, request, number)


def _open(
    card: Card, request: Request, operation: Operation, *, has_records: bool
) -> tuple[FilePath, File[Rules], bytes]:
    """The current EF and the command's data, if the operation may go ahead."""
    path = card.session.ef
    if path is None:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, "no EF is selected")
    guard = file_guard(card, path, operation)
    file = card.memory.tree[path]
    if file.structure.has_records != has_records:
        what = "has no records" if has_records else "is not transparent"
        raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, f"{path} {what}")
    return path, file, request.admit(guard)


def _locate(card: Card, request: Request, file: File[Rules]) -> int:
    return records.locate(file, Mode(request.command.p2), request.command.p1, card.session.record)


def _point(card: Card, request: Request, number: int) -> None:
    if request.command.p2 != Mode.BY_NUMBER:
        card.session.record = number


def _check_record(file: File[Rules], record: bytes) -> None:
    if file.structure is not Structure.LINEAR_TLV:
        return
    with refusing(SW.LC_INCONSISTENT_WITH_TLV):
        tags = [found.tag for found in coding.decode(record, {record[0]: None})]
    if tags != [record[0]]:
        raise Refusal(SW.LC_INCONSISTENT_WITH_TLV, "a record is one object, with a one-byte tag")
    if record[0] in _FORBIDDEN_TAGS:
        raise Refusal(SW.INCORRECT_DATA, f"a record cannot have the tag {record[0]:02X}")
