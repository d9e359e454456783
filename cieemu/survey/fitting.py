"""From a card's findings to a profile: take our nearest chip, and change it until it agrees.

Every change is tried on a card of ours. It stays only if that card can be issued and answers more
like the real one, so the profile always loads and claims nothing that was not checked.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

from cieemu import schema
from cieemu.card import Card, Info
from cieemu.errors import Error
from cieemu.iso7816.apdu import Response
from cieemu.issuing import factory
from cieemu.issuing.chip_entries import ChipEntry
from cieemu.pki.authority import Authority
from cieemu.survey import privacy
from cieemu.survey.examining import examine
from cieemu.survey.questions import Findings, Keys, Questionnaire

ATR = "the ATR"
_NOT_ASKED = "not asked"


class Difference(NamedTuple):
    question: str
    card: str
    ours: str


class Model(NamedTuple):
    """One of our cards, and how it answers the survey."""

    profile: str
    keys: Keys
    info: Info
    findings: Findings


class Survey(NamedTuple):
    kind: str
    profile: str
    chip: str
    """The nearest of ours."""
    keys: Keys
    """What the surveyed card has on top of the profile."""
    differences: list[Difference]
    """Between the card and the nearest chip."""
    remaining: list[Difference]
    """Between the card and the one that `keys` gives."""


def fit(questionnaire: Questionnaire, card: Findings) -> Survey:
    best = nearest = _nearest(questionnaire, card)
    identity = {
        "atr": card.atr.hex().upper(),
        "interface": {"contactless": privacy.is_contactless(card.atr)},
    }
    if card.atr == nearest.findings.atr:
        best = nearest._replace(keys=nearest.keys | identity)
    changes = chain(
        [identity],
        questionnaire.propose(card, nearest.info),
        _interface_changes(questionnaire, card),
    )
    for change in changes:
        if differences(card, best.findings):
            best = _improved(card, best, change)
    return Survey(
        kind=questionnaire.title,
        profile=nearest.profile,
        chip=nearest.info.chip,
        keys=best.keys,
        differences=differences(card, nearest.findings),
        remaining=differences(card, best.findings),
    )


def differences(card: Findings, ours: Findings) -> list[Difference]:
    found = []
    if card.atr != ours.atr:
        found.append(Difference(ATR, card.atr.hex().upper(), ours.atr.hex().upper()))
    for title, answer in card.answers.items():
        if answer != ours.answers.get(title):
            found.append(Difference(title, str(answer), str(ours.answers.get(title, _NOT_ASKED))))
    return found


def _nearest(questionnaire: Questionnaire, card: Findings) -> Model:
    """Of chips that answer alike, the nearest has the ATR with the most bytes in common."""
    chips = []
    for profile in questionnaire.profiles:
        for name in _candidates(profile, card.atr):
            chips.append(chip := _chip(profile, name))
            if not differences(card, chip.findings):
                return chip

    def distance(chip: Model) -> tuple[int, int]:
        return len(differences(card, chip.findings)), -_in_common(card.atr, chip.findings.atr)

    return min(chips, key=distance)


def _candidates(profile: str, atr: bytes) -> list[str]:
    """Issuing takes time, so of chips that set the same keys but for the ATR, only one is tried."""
    entries = _chip_entries(profile)
    atrs = {name: schema.hexadecimal(entry.sets.get("atr", "")) for name, entry in entries.items()}
    chosen: dict[str, str] = {}
    for name in sorted(entries, key=lambda name: -_in_common(atr, atrs[name])):
        entry = entries[name]
        family = repr((entry.like, entry.sets | {"atr": None})) if atrs[name] else name
        chosen.setdefault(family, name)
    return list(chosen.values())


def _in_common(one: bytes, other: bytes) -> int:
    return sum(a == b for a, b in zip(one, other, strict=False))


def _improved(card: Findings, model: Model, change: Keys) -> Model:
    try:
        changed = _model(model.profile, _merged(model.keys, change))
    except Error:  # Our system cannot be made that way.
        return model
    return min(model, changed, key=lambda each: _error(card, each.findings))


def _error(card: Findings, ours: Findings) -> tuple[int, int]:
    """Counts status words first: a file that is there with a wrong size is better than none."""
    statuses = (
        title not in ours.answers or answer.status != ours.answers[title].status
        for title, answer in card.answers.items()
    )
    return sum(statuses), len(differences(card, ours))


def _interface_changes(questionnaire: Questionnaire, card: Findings) -> Iterator[Keys]:
    for flag in ("chaining", "extended"):
        yield {"interface": {flag: False}}
        yield {"interface": {flag: True}}
    for question in questionnaire.questions:
        answer = card.to(question)
        if question.is_standalone and answer.status and (answer.kept or not answer.is_ok):
            rule = {
                "command": question.command.encode().hex().upper(),
                "answer": Response(answer.kept, answer.status).encode().hex().upper(),
            }
            name = re.sub(r"\W+", "-", question.title.lower())
            yield {"interface": {"fixed": {name: rule}}}


def _merged(base: Keys, change: Keys) -> Keys:
    merged = dict(base)
    for key, value in change.items():
        are_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if are_tables else value
    return merged


@cache
def _chip_entries(profile: str) -> dict[str, ChipEntry]:
    return factory.chip_entries(profile)


@cache
def _chip(profile: str, name: str) -> Model:
    return _model(profile, {"chip": name})


def _model(profile: str, keys: Keys) -> Model:
    card = Card(factory.issue(profile, keys, None, _authority(), is_dry_run=True))
    _, findings = examine(card)
    return Model(profile, keys, card.info, findings)


@cache
def _authority() -> Authority:
    return Authority()
