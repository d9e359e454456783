"""A pytest plugin that turns what each test says to a card into a seed for that card's fuzzer."""

from collections import defaultdict

import pytest

import cieemu
from tools.fuzz import SEPARATOR
from tools.fuzz.__main__ import keep


@pytest.fixture(autouse=True)
def harvest(monkeypatch):
    # Not before pytest has set up the tests' own package.
    from tests.support.subjects import SUBJECTS
    from tools.fuzz.cards import Step, step_of

    opening = bytes([Step.OPEN_CHANNEL])
    heard, exchange = defaultdict(list), cieemu.Card.exchange

    def record_exchange(card, apdu):
        response = exchange(card, apdu)
        steps = heard[card.application]
        if response.plain and card.application in ("ias", "mrtd"):  # Its keys are the test's own.
            if opening not in steps:
                steps.append(opening)
            apdu = response.plain.command.encode()
        steps.append(step_of(bytes(apdu)))
        return response

    monkeypatch.setattr(cieemu.Card, "exchange", record_exchange)
    yield
    for name, subject in SUBJECTS.items():
        if steps := heard.get(subject.scenario):
            keep(name, SEPARATOR.join(steps[steps.index(opening) :] if opening in steps else steps))
