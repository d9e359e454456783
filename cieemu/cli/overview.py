"""The layout of `cieemu show`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cieemu import schema
from cieemu.apps import FileInfo, ObjectInfo
from cieemu.card import Info
from cieemu.cli.output import printable
from cieemu.cli.page import WIDTH, Span, wrap

_Line = list[Span]
_INDENT = _GAP = "  "
_NOTE_INDENT = 6
_HEADING, _NAME, _QUIET, _ALARM = "bold", "cyan", "dim", "bold red"


class _Entry(NamedTuple):
    """A file or an object."""

    place: str
    name: str
    about: str
    notes: list[str]
    is_alarming: bool

    @property
    def all_notes(self) -> str:
        return "; ".join(self.notes)


def lines(info: Info) -> Iterator[_Line]:
    yield from _facts(info)
    yield from _section("files", [_file(each) for each in info.files])
    yield from _section("objects", [_object(each) for each in info.objects])
    for file in info.files:
        if file.decoded:
            title, *content = file.decoded
            yield []
            yield from _paragraph(f"{file.path}: {title}", 0, _HEADING)
            for line in content:
                text = line.lstrip(" ")
                yield from _paragraph(text, min(len(line) - len(text), WIDTH // 2))


def listing(files: Sequence[FileInfo]) -> Iterator[_Line]:
    """The files alone, for the shell's `ls`."""
    if files:
        yield from _entries([_file(each) for each in files])


def _facts(info: Info) -> Iterator[_Line]:
    facts = schema.unstructure(info)
    del facts["files"], facts["objects"]
    facts |= facts.pop("holder") or {}
    facts["blocked"] = ", ".join(
        each.name or each.address for each in info.objects if each.is_blocked
    )
    facts = {key.replace("_", " "): value for key, value in facts.items() if value}
    column = max(map(len, facts)) + len(_GAP)
    for key, value in facts.items():
        texts = value if isinstance(value, list | tuple) else [value]
        style = _ALARM if key == "blocked" else ""
        for number, part in enumerate(part for text in texts for part in wrap(text, column)):
            yield [((key if number == 0 else "").ljust(column), _QUIET), (part, style)]


def _file(file: FileInfo) -> _Entry:
    structure = "ef" if file.structure == "transparent" else file.structure
    about = f"{structure}, {file.size} B" if file.size else structure
    if not file.active:
        about += ", deactivated"
    notes = [f"AID {file.aid}"] if file.aid else []
    return _Entry(file.path, file.name or "", about, notes + _rules(file.rules), not file.active)


def _object(found: ObjectInfo) -> _Entry:
    kind, tries, _ = found.summary()
    about = f"{kind}, {tries}" if tries else found.kind
    return _Entry(found.address, found.name or "", about, _rules(found.rules), found.is_blocked)


def _rules(rules: dict[str, str]) -> list[str]:
    """Operations that share a rule are listed together. Those never allowed are left out."""
    operations: dict[str, list[str]] = {}
    for operation, rule in rules.items():
        if rule != "never":
            operations.setdefault(rule, []).append(operation)
    return [f"{', '.join(names)}: {rule}" for rule, names in operations.items()]


def _section(title: str, entries: Sequence[_Entry]) -> Iterator[_Line]:
    if not entries:
        return
    yield []
    yield [(title, _HEADING)]
    yield from _entries(entries)


def _entries(entries: Sequence[_Entry]) -> Iterator[_Line]:
    # An entry without a name may run on into the column of names.
    named = [entry for entry in entries if entry.name] or entries
    name_column = max(len(_INDENT + entry.place + _GAP) for entry in named)
    about_column = name_column + max(len(entry.name + _GAP) for entry in named)
    ends = (
        about_column + len(entry.about + _GAP)
        for entry in entries
        if entry.notes and about_column + len(entry.about + _GAP + entry.all_notes) <= WIDTH
    )
    columns = name_column, about_column, max(ends, default=WIDTH)
    for entry in entries:
        yield from _entry(entry, columns)


def _entry(entry: _Entry, columns: tuple[int, int, int]) -> Iterator[_Line]:
    """On one line if that fits, and otherwise with the notes underneath."""
    style = _ALARM if entry.is_alarming else ""
    cells = [(entry.name, _NAME), (entry.about, style), (entry.all_notes, _QUIET)]
    whole = _row(entry.place, cells, columns)
    if _length(whole) <= WIDTH:
        yield whole
        return
    heading = _row(entry.place, cells[:-1], columns)
    if _length(heading) <= WIDTH:
        yield heading
    else:
        text = _GAP.join(filter(None, (entry.place, entry.name, entry.about)))
        yield from _paragraph(text, len(_INDENT), style)
    room = WIDTH - _NOTE_INDENT
    for note in [entry.all_notes] if len(entry.all_notes) <= room else entry.notes:
        if len(note) <= room:
            yield from _paragraph(note, _NOTE_INDENT, _QUIET)
        else:
            operations, colon, rule = note.partition(": ")
            yield from _paragraph(operations + colon, _NOTE_INDENT, _QUIET)
            yield from _paragraph(rule, _NOTE_INDENT + len(_INDENT), _QUIET)


def _row(place: str, cells: list[Span], columns: Sequence[int]) -> _Line:
    """Each cell starts at its column, or later if the one before runs on."""
    line = [(_INDENT + place, "")]
    for (text, style), column in zip(cells, columns, strict=False):
        if text:
            line += [(_GAP.ljust(column - _length(line)), ""), (text, style)]
    return line


def _length(line: _Line) -> int:
    return sum(len(printable(text)) for text, _ in line)


def _paragraph(text: str, indent: int, style: str = "") -> Iterator[_Line]:
    for part in wrap(text, indent):
        yield [(" " * indent + part, style)]
