"""Reading a whole card as a relying party would, with a check for each step."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from attrs import frozen

from cieemu import registry
from cieemu.errors import TerminalError
from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.report import Report

if TYPE_CHECKING:
    from cieemu.card import Card, Info


@frozen
class ReadContext:
    """What the function that reads an application is given."""

    channel: Channel
    report: Report
    info: "Info"
    papers: Mapping[str, str]
    pin: str | None
    can: str | None
    access: str


Visit = ReadContext  # The released name.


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
        if (read_application := registry.parts_of(name).read) is None:
            raise TerminalError(f"the terminal does not know the application {name}")
        context = ReadContext(
            Channel(through or card), report, info, known, pin or info.pin, can or info.can, access
        )
        registry.load(read_application)(context)
    return report
