"""Finding, adding and changing the records of a file (ISO 7816-4 section 7.3)."""

from enum import IntEnum

from attrs import evolve

from cieemu.iso7816.files import File, Rules, Structure
from cieemu.iso7816.status import SW, Refusal

MAX_RECORDS = 254


class Mode(IntEnum):
    """P2 of the record commands."""

    FIRST = 0
    LAST = 1
    NEXT = 2
    PREVIOUS = 3
    BY_NUMBER = 4


def locate(file: File[Rules], mode: Mode, p1: int, pointer: int | None) -> int:
    """The number of the record that a command means.

    With BY_NUMBER, P1 is that number, or 0 for the current record. Otherwise it is a tag to
    search for, or 0 for any record.
    """
    count = len(file.records)
    if mode is Mode.BY_NUMBER:
        default = 1 if file.structure is Structure.CYCLIC else None
        number = p1 or pointer or default
        if number is None:
            raise Refusal(SW.RECORD_NOT_FOUND, "there is no current record")
        if number > count:
            raise Refusal(SW.RECORD_NOT_FOUND, f"there is no record {number} in a file of {count}")
        return number
    if p1 and file.structure is not Structure.LINEAR_TLV:
        raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, "only TLV records can be found by tag")
    candidates = {
        Mode.FIRST: range(1, count + 1),
        Mode.LAST: range(count, 0, -1),
        Mode.NEXT: range((pointer or 0) + 1, count + 1),
        Mode.PREVIOUS: range((pointer or count + 1) - 1, 0, -1),
    }[mode]
    for number in candidates:
        if not p1 or file.records[number - 1][0] == p1:
            return number
    tagged = f" with tag {p1:02X}" if p1 else ""
    raise Refusal(SW.RECORD_NOT_FOUND, f"there is no {mode.name.lower()} record{tagged}")


def append(file: File[Rules], record: bytes) -> tuple[File[Rules], int]:
    """The file with one more record, and that record's number."""
    _check_size(file, record)
    if file.structure is Structure.CYCLIC:
        capacity = min(file.size // file.record_size, MAX_RECORDS)
        return evolve(file, records=(record, *file.records)[:capacity]), 1
    return _with_records(file, (*file.records, record)), len(file.records) + 1


def update(file: File[Rules], number: int, record: bytes) -> File[Rules]:
    _check_size(file, record)
    return _with_records(file, (*file.records[: number - 1], record, *file.records[number:]))


def _check_size(file: File[Rules], record: bytes) -> None:
    if file.structure.has_record_size and len(record) != file.record_size:
        raise Refusal(SW.WRONG_LENGTH, f"records have {file.record_size} bytes, not {len(record)}")


def _with_records(file: File[Rules], records: tuple[bytes, ...]) -> File[Rules]:
    if len(records) > MAX_RECORDS:
        raise Refusal(SW.NOT_ENOUGH_MEMORY, f"a file holds at most {MAX_RECORDS} records")
    if (size := sum(map(len, records))) > file.size:
        raise Refusal(SW.NOT_ENOUGH_MEMORY, f"the records need {size} bytes of {file.size}")
    return evolve(file, records=records)
