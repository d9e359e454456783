"""Reading a whole card as a relying party would, with a check for each step.

Each module here is named after an application, and has a function `read`.
"""

import importlib
from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING

from attrs import frozen

from cieemu.errors import TerminalError
from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.report import Report

if TYPE_CHECKING:
    from cieemu.card import Card, Info


@frozen
class Visit:
    """What a terminal has to work with."""

    channel: Channel
    report: Report
    info: "Info"
    papers: Mapping[str, str]
    pin: str | None
    can: str | None
    access: str


def read(
    card: "Card",
    *,
    through: Transport | None = None,
    pin: str | None = None,
    can: str | None = None,
    access: str = "pace",
    papers: Mapping[str, str] | None = None,
) -> Report:
    """Read every application of a card, directly or `through` a reader that holds it.

    The codes and the authority's `papers` are the card's own unless others are given. `access`
    opens an MRTD: "pace" by the CAN, "pace-mrz" or "bac".
    """
    info, report = card.info, Report()
    known = {**card.papers, **(papers or {})}
    for name in card.applications:
        if not find_spec(f"{__name__}.{name}"):
            raise TerminalError(f"the terminal does not know the application {name}")
        visit = Visit(
            Channel(through or card), report, info, known, pin or info.pin, can or info.can, access
        )
        importlib.import_module(f"{__name__}.{name}").read(visit)
    return report
