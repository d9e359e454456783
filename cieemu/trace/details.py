"""A record's messages as trees of fields and data objects, each with its place in the bytes."""

from collections.abc import Iterator

from cieemu import registry
from cieemu.iso7816 import chaining
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, HEADER_SIZE, STATUS_SIZE, Command
from cieemu.iso7816.naming import OPAQUE, Naming
from cieemu.iso7816.secure_messaging import Tag
from cieemu.trace import objects
from cieemu.trace.model import Detail, Message, Node, Summary
from cieemu.trace.records import MASK, Record, parse_command, readable_command, unmasked
from cieemu.trace.summaries import UNKNOWN

MASKED = "masked"


def detail(summary: Summary, record: Record) -> Detail:
    if record.arrival:
        atr = record.arrival.atr
        return Detail(summary, answer=Message(atr, (Node("ATR", atr, 0, len(atr) // 2),)))
    if record.command is None:
        return Detail(summary)
    naming = registry.naming(record.application)
    tags = naming.tags(readable_command(record), summary.protected)
    plain = objects.Style(tags, everywhere=True)
    outer = objects.Style(Tag) if summary.protected else plain
    return Detail(
        summary,
        command=_command(record.command, record, outer, is_sealed=summary.protected),
        answer=_answer(record.answer, naming, outer),
        plain_command=_command(record.plain_command, record, plain, is_sealed=False),
        plain_answer=_answer(record.plain_answer, naming, plain),
    )


def _command(
    digits: str | None, record: Record, style: objects.Style, *, is_sealed: bool
) -> Message | None:
    if digits is None:
        return None
    size, command = len(digits) // 2, parse_command(digits)
    if command is None:
        return Message(digits, (Node("Bytes", "not a well-formed command", 0, size),))
    parameters = registry.naming(record.application).parameters(command)
    nodes = [
        Node("CLA", _class_in_words(command), 0, 1),
        Node("INS", f"{command.ins:02X}: {record.name or UNKNOWN}", 1, 2),
        Node("P1-P2", ", ".join(parameters) or f"{command.p1p2:04X}", 2, HEADER_SIZE),
    ]
    at = HEADER_SIZE
    if command.data:
        is_extended = digits[2 * HEADER_SIZE :].startswith("00")
        start = HEADER_SIZE + (3 if is_extended else 1)
        at = start + len(command.data)
        is_opaque = command.ins in OPAQUE and not is_sealed
        nodes.append(Node("Lc", str(len(command.data)), HEADER_SIZE, start))
        nodes.append(_data(digits, start, at, None if is_opaque else style))
    if command.le:
        nodes.append(Node("Le", str(command.le), at, size))
    return Message(digits, tuple(nodes))


def _class_in_words(command: Command) -> str:
    notes = ", ".join(_class_notes(command))
    return f"{command.cla:02X}: {notes}" if notes else f"{command.cla:02X}"


def _class_notes(command: Command) -> Iterator[str]:
    if command.cla & CLA_SECURE_MESSAGING:
        yield "secure messaging"
    if chaining.is_link(command):
        yield "more follows"


def _answer(digits: str | None, naming: Naming, style: objects.Style) -> Message | None:
    if digits is None:
        return None
    size = len(digits) // 2
    end = max(size - STATUS_SIZE, 0)
    word = int.from_bytes(unmasked(digits)[end:])
    status = Node("Status", f"{word:04X}: {naming.meaning(word)}", end, size)
    return Message(digits, (_data(digits, 0, end, style), status) if end else (status,))


def _data(digits: str, start: int, end: int, style: objects.Style | None) -> Node:
    """Without a style, the data is not searched for objects."""
    part = digits[2 * start : 2 * end]
    if MASK in part:
        return Node("Data", MASKED, start, end)
    data = bytes.fromhex(part)
    if style and (text := objects.text(data)):
        return Node("Data", text[0], start, end)
    children = objects.nodes(data, style, start) if style else ()
    return Node("Data", "" if children else part, start, end, children=children)
