"""The survey of a CIE 3.0. It stays outside secure messaging, so it needs no CAN and no PIN."""

from collections.abc import Iterator
from functools import partial

from cieemu import schema
from cieemu.apps.ias import memory as ias
from cieemu.apps.ias.files import MAX_READ
from cieemu.apps.ias.memory import CIE_AID, ROOT_AID, Ef, Quirk
from cieemu.apps.ias.objects import CURRENT_DF
from cieemu.card import Info
from cieemu.iso7816.apdu import MAX_EXTENDED_LE, MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.files import MF_ID, Answer, Select
from cieemu.survey import privacy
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

_MRTD_AID = bytes.fromhex("A0000002471001")
_CARD_ACCESS = bytes.fromhex("011C")
_SIZED_BY_HOLDER = (ias.EF_CERT_CIE, ias.EF_SOD)
_SURVEYED = "surveyed"


def _by_name(title: str, aid: bytes) -> Question:
    command = select(Select.BY_NAME, aid, Answer.NOTHING)
    return Question(f"select {title} by name", command, is_standalone=True)


def _file(name: str, fid: bytes, *, with_size: bool = True) -> Question:
    keep = partial(privacy.fci, known_names=(), sizes=None if with_size else ())
    return Question(f"select {name}", select(Select.CHILD_EF, fid, Answer.FCP), keep)


def _ef(ef: Ef) -> Question:
    return _file(ef.name, ef.path.fid, with_size=ef not in _SIZED_BY_HOLDER)


def _get_data(title: str, header_list: str) -> Question:
    command = Command.of(Ins.GET_DATA_ODD, CURRENT_DF, bytes.fromhex(header_list))
    return Question(title, command, is_standalone=True)


BARE_SELECT = Question("select the MF without data", Command.of(Ins.SELECT, 0), is_standalone=True)
ROOT_BY_NAME = _by_name("the root", ROOT_AID)
ROOT_BY_ID = Question("select the MF by id", select(Select.BY_ID, MF_ID, Answer.NOTHING))
DF_CIE = _by_name("DF_CIE", CIE_AID)
EF_ATR = Question("read EF.ATR", read(0, MAX_SHORT_LE), privacy.ef_atr)
WHOLE_DH = _get_data("the DH group in one query", "4D087006BFA10102A380")

_ROOTS = (BARE_SELECT, ROOT_BY_NAME, ROOT_BY_ID)
_IN_THE_ROOT = (_ef(ias.EF_SN_ICC), _ef(ias.EF_DH), _file("EF.CardAccess", _CARD_ACCESS))
_SELECT_EF_ATR = _ef(ias.EF_ATR)
_IN_EF_ATR = (
    EF_ATR,
    Question("read past the end of EF.ATR", read(0, MAX_READ)),
    Question("read beyond the end of EF.ATR", read(MAX_SHORT_LE, 1)),
)
_IN_DF_CIE = (
    *map(_ef, (ias.EF_ID_SERVIZI, ias.EF_SERIALE, ias.EF_CERT_CIE, ias.EF_CIE_KPUB)),
    *map(_ef, (ias.EF_INT_KPUB, ias.EF_SERVIZI_INT_KPUB, ias.EF_SOD)),
    WHOLE_DH,
    _get_data("the DH generator alone", "4D0A7008BFA10104A3029700"),
)
_SELECT_EF_DH = _ef(ias.EF_DH)
_LONGEST_READ = Question("read EF.DH with Le 00", read(0, MAX_SHORT_LE))
_MRTD = _by_name("MRTD", _MRTD_AID)
_TRANSPORT = (
    *chained_select(CIE_AID),
    Question("an extended APDU", DF_CIE.command._replace(le=MAX_EXTENDED_LE)),
)
_QUIRKS = {Quirk.BARE_SELECT: BARE_SELECT, Quirk.ROOT_AID: ROOT_BY_NAME, Quirk.WHOLE_DH: WHOLE_DH}


def _examine(card: Examination) -> bool:
    card.reset()
    for question in _ROOTS:
        card.ask(question)
    if not card.ask(DF_CIE).is_ok:
        return False
    for question in _IN_DF_CIE:
        card.ask(question)
    card.reset()
    for question in _ROOTS:
        card.succeeds(question)
    for question in _IN_THE_ROOT:
        card.ask(question)
    if card.succeeds(_SELECT_EF_DH):
        card.ask(_LONGEST_READ)
    # After a failed SELECT, a read would give the content of another file.
    if card.ask(_SELECT_EF_ATR).is_ok:
        for question in _IN_EF_ATR:
            card.ask(question)
    card.ask(_MRTD)
    card.reset()
    for question in _ROOTS:
        card.succeeds(question)
    card.ask_transport(*_TRANSPORT)
    return True


def _propose(card: Findings, chip: Info) -> Iterator[Keys]:
    refuses = [schema.label(quirk) for quirk, asked in _QUIRKS.items() if not card.to(asked).is_ok]
    yield {"strict": True, "chips": {chip.chip: {"refuses": refuses}}}
    if content := card.to(EF_ATR).kept:
        yield {
            "ef_atr": {_SURVEYED: content.hex().upper()},
            "chips": {chip.chip: {"ef_atr": _SURVEYED}},
        }


QUESTIONNAIRE = Questionnaire(
    title="CIE 3.0",
    profiles=("cie3",),
    questions=(
        *_ROOTS, DF_CIE, *_IN_DF_CIE, *_IN_THE_ROOT, _LONGEST_READ, _SELECT_EF_ATR, *_IN_EF_ATR,
        _MRTD, *_TRANSPORT,
    ),
    examine=_examine,
    propose=_propose,
)  # fmt: skip
