"""Surveys of cards in this process."""

import cieemu
from cieemu.issuing import factory
from cieemu.pki.authority import Authority
from cieemu.survey import examining, fitting, writing

AUTHORITY = Authority()


def quick_card(profile, **settings):
    """A card with stand-in keys, which a survey never uses."""
    return cieemu.Card(factory.issue(profile, settings, None, AUTHORITY, is_dry_run=True))


def findings(link):
    return examining.examine(link)[1]


def survey(link, path):
    """Writes the profile, and returns the survey."""
    found = fitting.fit(*examining.examine(link))
    path.write_text(writing.profile_text(found))
    return found


class Wire:
    """Notes the commands to a card. `alter` may replace an answer, and `atr` the ATR."""

    def __init__(self, card, *, atr=None, alter=lambda apdu, answer: answer):
        self.card, self.atr, self.alter, self.sent = card, atr, alter, []

    def reset(self):
        atr = self.card.reset()
        return self.atr or atr

    def transmit(self, apdu):
        self.sent.append(apdu)
        return self.alter(apdu, self.card.transmit(apdu))
