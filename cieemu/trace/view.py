"""Records in words."""

from collections.abc import Iterable, Iterator
from enum import Enum

from cieemu import registry, schema
from cieemu.iso7816 import chaining
from cieemu.iso7816.apdu import STATUS_SIZE, Command, Ins, Response
from cieemu.iso7816.naming import OPAQUE, Naming
from cieemu.iso7816.secure_messaging import Tag
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import Refusal
from cieemu.trace import objects
from cieemu.trace.records import MASK, Record, unmasked
from cieemu.trace.summaries import UNKNOWN

_MARGIN = " " * 6


def lines(records: Iterable[Record], first: int = 1, start: float | None = None) -> Iterator[str]:
    """Commands are numbered, and times count from `start` or else from the first record."""
    number, before = first, None
    for record in records:
        start = record.time if start is None else start
        when = f"{record.time - start:.3f} s, card {record.card}"
        if record.command is not None:
            name = record.name or UNKNOWN
            yield f"{number:<{len(_MARGIN) - 1}} {name}  ({when}, {record.application})"
            yield from (_MARGIN + line for line in exchange(record))
            number += 1
        elif card := record.arrival:
            facts = f"{card.profile} {card.serial}, issued {card.issued}, ATR {card.atr}"
            yield f"Card {record.card} is {facts}"
        elif before != record.card:  # Readers often power a card down, and up, and reset it.
            yield f"Reset  ({when})"
        before = None if record.command is not None or record.arrival else record.card


def exchange(record: Record) -> Iterator[str]:
    naming, is_protected = registry.naming(record.application), record.plain_command is not None
    if record.fault:
        yield f"fault: {schema.label(record.fault.kind)}"
    yield from _command("> ", record.command or "", None if is_protected else naming)
    if record.plain_command is not None:
        yield from _command("> plain ", record.plain_command, naming)
    if record.answer is None:
        yield "< no answer"
        return
    yield from answer("< ", record.answer, naming, Tag if is_protected else None)
    if record.plain_answer is not None:
        yield from answer("< plain ", record.plain_answer, naming)
    if record.reason:
        yield f"because {record.reason}"


def _command(sign: str, digits: str, naming: Naming | None) -> Iterator[str]:
    """`naming` is None for a command under secure messaging."""
    yield from _bytes(sign, digits)
    try:
        command = Command.parse(unmasked(digits))
    except Refusal:
        return
    fields = naming.parameters(command) if naming else ["secure messaging"]
    if chaining.is_link(command):
        fields.append("more follows")
    if command.data:
        fields.append(f"Lc {len(command.data)}")
    if command.le:
        fields.append(f"Le {command.le}")
    if fields:
        yield objects.INDENT + ", ".join(fields)
    if MASK not in digits and not (naming and command.ins in OPAQUE):
        plain_tags = Crt if command.ins == Ins.MANAGE_SECURITY_ENVIRONMENT else None
        yield from _decoded(command.data, plain_tags if naming else Tag)


def answer(sign: str, digits: str, naming: Naming, tags: type[Enum] | None = None) -> Iterator[str]:
    response = Response.parse(unmasked(digits))
    if data := digits[: -2 * STATUS_SIZE]:
        yield from _bytes(sign, data)
        yield from _decoded(response.data, tags) if MASK not in data else ()
    yield f"{sign}{response.status:04X}: {naming.meaning(response.status)}"


def _bytes(sign: str, digits: str) -> Iterator[str]:
    for number, row in enumerate(objects.rows(digits) or [""]):
        yield (" " * len(sign) if number else sign) + row


def _decoded(data: bytes, tags: type[Enum] | None) -> list[str]:
    decoded = objects.text(data) or objects.tree(data, objects.Style(tags))
    return [objects.INDENT + line for line in decoded]
