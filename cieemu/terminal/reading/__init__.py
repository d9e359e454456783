"""Reading a whole card as a relying party would, with a check for each step."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, cast

from attrs import frozen

from cieemu import registry
from cieemu.errors import StatusError, TerminalError
from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.report import Report

if TYPE_CHECKING:
    from cieemu.card import Card, Info


@frozen
class ReadContext:
    """What the function that reads an application is given."""

    channel: Channel
    report: Report
    info: "Info | None"
    """None if the card is known only through a connection."""
    papers: Mapping[str, str]
    pin: str | None
    can: str | None
    access: str


Visit = ReadContext  # The released name.


def read(
    card: "Card | Transport",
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

    In place of the card, a connection to any card will do. Then only what is given is known.
    """
    channel, report = Channel(through or card), Report()
    if hasattr(card, "info"):
        ours = cast("Card", card)
        info, applications = ours.info, list(ours.applications)
        known = {**ours.papers, **(papers or {})}
        pin, can = pin or info.pin, can or info.can
    else:
        info, applications, known = None, _applications_found(channel), dict(papers or {})
    for name in applications:
        if (read_application := registry.parts_of(name).read) is None:
            raise TerminalError(f"the terminal does not know the application {name}")
        context = ReadContext(Channel(channel.transport), report, info, known, pin, can, access)
        registry.load(read_application)(context)
    return report


def _applications_found(channel: Channel) -> list[str]:
    for kind in registry.kinds():
        if kind.probe:
            with suppress(StatusError):
                registry.load(kind.probe)(channel)
                return list(kind.applications)
    raise TerminalError("the terminal knows none of this card's applications")
