"""The files that a CNS may have, and the keys that give our card those which were found."""

from collections.abc import Iterator, Mapping

from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.coding import Tag
from cieemu.apps.cie2.objects import Address, Class
from cieemu.card import Info
from cieemu.iso7816 import tlv
from cieemu.iso7816.files import Fcp, FilePath, Structure
from cieemu.iso7816.status import SW
from cieemu.survey.questions import Answer, Keys


def _paths(*lines: str) -> tuple[FilePath, ...]:
    return tuple(FilePath.parse(path) for line in lines for path in line.split())


PATHS = _paths(
    # AgID's "CNS File System", version 9.
    "0405 2F02 3F01 3F02 1000 1000/1002 1000/1003 1100 1100/1101 1100/1102",
    "1200 1200/1201 1200/1202 1200/1203 1200/4142 1400",
    "D000 D000/2F00 D000/D002 D000/D003 D000/D004 D000/D100 D000/D100/D101",
    "D000/D200 D000/D200/D201 D000/D300 D000/D300/D301 D000/D400 D000/D400/D401",
    "D000/D500 D000/D500/D501",
    # Where OpenSC looks for other keys: the classic signature, Idemia's and Infocamere's.
    "1400/9010 1400/8110 1400/8110/8010 1400/1000 1400/9001 1400/9001/2002 1400/9002",
    "2FFF 2FFF/8228 2FFF/0000",
)
"""Each DF comes before its files."""
SECOND_APPLICATION_PATHS = _paths("D003 DA01 DA01/C001")
HOLDER_FILES = _paths("1100/1101 1100/1102 1400/9010 1400/9001/2002 2FFF/8228 DA01/C001")
"""A maker may cut these to fit their content, and then their size tells about the holder."""


def fci_objects(answer: Answer) -> dict[int, bytes]:
    if not answer.kept:
        return {}
    return {found.tag: found.value for found in tlv.decode(tlv.first(answer.kept).value)}


def changes(found: Mapping[FilePath, Answer], chip: Info) -> Iterator[Keys]:
    names = {file.path: file.name for file in chip.files if file.name}
    for path, answer in found.items():
        if answer.status == SW.FILE_NOT_FOUND and path in names:
            yield _removal(path, chip)
        elif answer.is_ok:
            yield from _file_changes(path, fci_objects(answer), names.get(path), chip)


def _removal(path: FilePath, chip: Info) -> Keys:
    """A DF takes its files, objects and environments with it."""
    keys: Keys = {"files": {f.name: False for f in chip.files if f.path.startswith(path)}}
    for held in chip.objects:
        if held.address.startswith(path):
            table = "environments" if held.kind == "seo" else "objects"
            keys.setdefault(table, {})[held.name] = False
    return keys


def _file_changes(
    path: FilePath, fci: dict[int, bytes], name: str | None, chip: Info
) -> Iterator[Keys]:
    is_df = fci.get(Fcp.DESCRIPTOR, b"").startswith(bytes([Structure.DF.value]))
    entry: Keys = {}
    if name is None:
        name = f"{'DF' if is_df else 'EF'}_{path.replace('/', '_')}"
        entry = {"path": str(path), "structure": "df" if is_df else "transparent"}
    if size := fci.get(Fcp.TOTAL_SIZE if is_df else Fcp.SIZE):
        entry["size"] = int.from_bytes(size)
    # The rules come in a change of their own, as our objects may not fit them.
    access = _access(path, fci.get(Tag.ACCESS, b""), rules.DF if is_df else rules.EF, chip)
    yield {"files": {name: entry}}
    yield {"files": {name: entry | access}}


def _access(path: FilePath, conditions: bytes, layout: rules.Layout, chip: Info) -> Keys:
    if len(conditions) != layout.access_size:
        return {}
    objects = {held.address: held.name for held in chip.objects}
    words = {rules.ALWAYS: "always", rules.NEVER: "never"}
    access = {}
    for operation in layout.operations:
        condition = conditions[operation.access]
        tests = (objects.get(str(Address(df, Class.TEST, condition))) for df in path.upwards())
        if rule := words.get(condition) or next(filter(None, tests), None):
            access[operation.name] = rule
    return access
