"""The survey of a CNS: its applications, its ways to select and read, and its files."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from cieemu.apps.cie2.traits import FCI_TAGS, Style
from cieemu.card import Info
from cieemu.iso7816 import status
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.files import MF, MF_ID, Answer, Fcp, FilePath, Select
from cieemu.iso7816.status import SW
from cieemu.survey import privacy
from cieemu.survey.cards import cns_layout
from cieemu.survey.cards.cns_layout import HOLDER_FILES, PATHS, SECOND_APPLICATION_PATHS
from cieemu.survey.questions import (
    Examination,
    Findings,
    Keys,
    Question,
    Questionnaire,
    chained_select,
    read,
    select,
)

# From OpenSC's issues 3755, 3804 and 3751.
_CNS_AIDS = tuple(
    map(bytes.fromhex, ("A00000009501004D", "A000000530000B104001021A", "A000000530000B104001011B"))
)
_SECOND_AID = bytes.fromhex("A000000530455349474E")
_DIGITAL_DNA_AID = bytes.fromhex("E828BD080F014E585031")
_NETLINK_AID = bytes.fromhex("A000000073")
_AIDS = (*_CNS_AIDS, _SECOND_AID, _DIGITAL_DNA_AID, _NETLINK_AID)

_DF1, _PERSONAL_DATA = FilePath.parse("1100"), FilePath.parse("1100/1102")
_PERSONAL_DATA_SIZE = 400
_STANDARD_SIZES = (_PERSONAL_DATA_SIZE, 2048)
_PATH_MODES = (Select.PATH_FROM_MF, Select.PATH_FROM_DF)
_CHALLENGE_SIZES = (8, 16, 32, 64, 128, 255, 256)
_PRODUCT_NAME = 0x0180


def _fci(data: bytes, path: FilePath = MF) -> bytes:
    sizes = _STANDARD_SIZES if path in HOLDER_FILES else None
    return privacy.fci(data, _AIDS, sizes)


def _ids(path: FilePath) -> bytes:
    return path.ids.removeprefix(MF_ID)


def _file(path: FilePath, mode: Select) -> Question:
    return Question(f"select {path}", select(mode, _ids(path)), partial(_fci, path=path))


def _in_second_application(path: FilePath) -> Question:
    """The certificate's file is cut to fit, so its size is never kept."""
    keep = partial(privacy.fci, known_names=_AIDS, sizes=() if path in HOLDER_FILES else None)
    command = select(Select.PATH_FROM_DF, _ids(path))
    return Question(f"select {path} in the second application", command, keep)


def _status_only(data: bytes) -> bytes:
    return b""


def _mode(mode: Select, name: bytes) -> Question:
    return Question(f"SELECT with P1 {mode:02X}", select(mode, name), _status_only)


def _product_name(data: bytes) -> bytes:
    return data if re.fullmatch(rb"JSign[0-9]", data) else b""


_MF = Question("select the MF", select(Select.BY_ID, MF_ID), _fci)
_APPLICATIONS = {
    aid: Question(f"select {aid.hex().upper()}", select(Select.BY_NAME, aid), _fci) for aid in _AIDS
}
_ROOTS = (_MF, *(_APPLICATIONS[aid] for aid in _CNS_AIDS))
_FILES = {mode: {path: _file(path, mode) for path in PATHS} for mode in _PATH_MODES}
_SECOND_FILES = tuple(map(_in_second_application, SECOND_APPLICATION_PATHS))
_MODES_FROM_ROOT = {
    Select.BY_ID: _mode(Select.BY_ID, _DF1.fid),
    Select.CHILD_DF: _mode(Select.CHILD_DF, _DF1.fid),
    Select.BY_NAME: _mode(Select.BY_NAME, _NETLINK_AID),
    **{mode: _mode(mode, _ids(_PERSONAL_DATA)) for mode in _PATH_MODES},
}
_MODES_FROM_DF1 = {
    Select.CHILD_EF: _mode(Select.CHILD_EF, _PERSONAL_DATA.fid),
    Select.PARENT: _mode(Select.PARENT, b""),
}
_ANSWERS = {
    mode: {
        p2: Question(f"SELECT with P2 {p2:02X}", select(mode, _ids(_DF1), p2), _status_only)
        for p2 in Answer
    }
    for mode in _PATH_MODES
}
_WITHOUT_LE = {
    mode: Question("SELECT without Le", select(mode, _ids(_DF1))._replace(le=None), _fci)
    for mode in _PATH_MODES
}
# These read the end of the file, which is padding on most cards. Only the lengths are kept.
_READS = {
    "read_across_end": Question("read across the end", read(_PERSONAL_DATA_SIZE - 1, 2)),
    "read_at_end": Question("read at the end", read(_PERSONAL_DATA_SIZE, MAX_SHORT_LE)),
    "read_past_end": Question("read past the end", read(_PERSONAL_DATA_SIZE + 1, 1)),
    "read_long_file": Question(
        "read a long file with Le 00", read(_PERSONAL_DATA_SIZE - MAX_SHORT_LE, MAX_SHORT_LE)
    ),
}
_FIRST_PIECE = Question(
    "the first piece of a long answer",
    read(_PERSONAL_DATA_SIZE - MAX_SHORT_LE, MAX_SHORT_LE - 1),
    gets_response=False,
)
_CHALLENGES = {
    size: Question(f"a challenge of {size} bytes", Command.of(Ins.GET_CHALLENGE, 0, le=size))
    for size in _CHALLENGE_SIZES
}
_PRODUCT = Question(
    "the product's name",
    Command.of(Ins.GET_DATA, _PRODUCT_NAME, le=MAX_SHORT_LE),
    _product_name,
    is_standalone=True,
)
_TRANSPORT = (
    *chained_select(_NETLINK_AID),
    Question("an extended APDU", select(Select.BY_ID, MF_ID)._replace(le=MAX_SHORT_LE + 1), _fci),
)


def _examine(card: Examination) -> bool:
    if (way := _find_the_files(card)) is None:
        return False
    root, mode = way
    _examine_the_cns(card, root, mode)
    if card.answers[_APPLICATIONS[_SECOND_AID].title].is_ok:
        for question in _SECOND_FILES:
            card.succeeds(_APPLICATIONS[_SECOND_AID])
            card.ask(question)
    card.reset()
    card.succeeds(root)
    card.ask_transport(*_TRANSPORT)
    return True


def _examine_the_cns(card: Examination, root: Question, mode: Select) -> None:
    def ask(question: Question, *first: Question) -> None:
        for step in (root, *first):
            card.succeeds(step)
        card.ask(question)

    for question in (*_MODES_FROM_ROOT.values(), *_ANSWERS[mode].values(), _WITHOUT_LE[mode]):
        ask(question)
    for question in _MODES_FROM_DF1.values():
        ask(question, _FILES[mode][_DF1])
    for question in (*_FILES[mode].values(), *_CHALLENGES.values(), _PRODUCT):
        ask(question)
    if _has_standard_size(card, _FILES[mode][_PERSONAL_DATA]):
        for question in (*_READS.values(), _FIRST_PIECE):
            ask(question, _FILES[mode][_PERSONAL_DATA])
    for question in _APPLICATIONS.values():
        ask(question)


def _find_the_files(card: Examination) -> tuple[Question, Select] | None:
    """How to select the CNS's root, and the P1 that takes a path from there."""
    card.reset()
    card.ask(_MF)
    for root in _ROOTS:
        for mode in _PATH_MODES:
            # A card may refuse to select its MF, and yet start there.
            is_there = card.succeeds(root) or root is _MF
            if is_there and card.succeeds(_FILES[mode][_PERSONAL_DATA]):
                return root, mode
    return None


def _has_standard_size(card: Examination, file: Question) -> bool:
    """The reads have fixed offsets. In a file cut to fit, they would measure the holder's data."""
    standard = _PERSONAL_DATA_SIZE.to_bytes(2)
    return cns_layout.fci_objects(card.answers[file.title]).get(Fcp.SIZE) == standard


def _propose(card: Findings, chip: Info) -> Iterator[Keys]:
    for aid in _CNS_AIDS:
        if card.to(_APPLICATIONS[aid]).is_ok:
            needs_aid = not card.to(_MF).is_ok
            yield {"files": {"MF": {"aid": aid.hex().upper()}}, "traits": {"needs_aid": needs_aid}}
    for name, value in _traits(card):
        yield {"traits": {name: value}}
    if (piece := card.to(_FIRST_PIECE)).size and status.bytes_waiting(piece.status or 0):
        yield {"interface": {"max_answer": piece.size}}
    files = {path: card.to(question) for path, question in _FILES[Select.PATH_FROM_MF].items()}
    root = next(filter(lambda answer: answer.is_ok, map(card.to, _ROOTS)), card.to(_MF))
    yield from cns_layout.changes({MF: root, **files} if root.is_ok else files, chip)


def _traits(card: Findings) -> Iterator[tuple[str, object]]:
    modes = _MODES_FROM_ROOT | _MODES_FROM_DF1
    known = (SW.OK, SW.FILE_NOT_FOUND)
    yield "select_p1", _hex(sorted(p1 for p1 in modes if card.to(modes[p1]).status in known))
    answers = _ANSWERS[Select.PATH_FROM_MF]
    yield "select_p2", _hex([p2 for p2 in answers if card.to(answers[p2]).is_ok])
    yield "fci", _fci_trait(card)

    without_le = card.to(_WITHOUT_LE[Select.PATH_FROM_MF])
    if without_le.is_ok:
        yield "without_le", "data" if without_le.kept else "nothing"
    else:
        yield "without_le", "refuse"
    for name, question in _READS.items():
        if word := card.to(question).status:
            yield name, re.sub("^6C..", "6Cxx", f"{word:04X}")
    if sizes := [size for size, question in _CHALLENGES.items() if card.to(question).is_ok]:
        yield "max_challenge", max(sizes)


def _fci_trait(card: Findings) -> Keys:
    """One order must serve files of every kind, so each tag goes after the one that it followed."""
    order: list[int] = []
    for question in (*_ROOTS, *_FILES[Select.PATH_FROM_MF].values()):
        position = 0
        for tag in cns_layout.fci_objects(card.to(question)):
            if tag not in order:
                order.insert(position, tag)
            position = order.index(tag) + 1
    style = max(Style, key=lambda style: len(set(order).intersection(FCI_TAGS[style])))
    return {"style": style.name.lower(), "order": _hex([t for t in order if t in FCI_TAGS[style]])}


def _hex(values: Sequence[int]) -> str:
    return bytes(values).hex(" ").upper()


QUESTIONNAIRE = Questionnaire(
    title="CNS",
    profiles=("ts-cns", "cns-signature", "cie2"),
    questions=(
        _MF,
        *_APPLICATIONS.values(),
        *_MODES_FROM_ROOT.values(),
        *_MODES_FROM_DF1.values(),
        *(question for mode in _PATH_MODES for question in _ANSWERS[mode].values()),
        *_WITHOUT_LE.values(),
        *(question for mode in _PATH_MODES for question in _FILES[mode].values()),
        *_SECOND_FILES,
        *_READS.values(),
        _FIRST_PIECE,
        *_CHALLENGES.values(),
        _PRODUCT,
        *_TRANSPORT,
    ),
    examine=_examine,
    propose=_propose,
)
