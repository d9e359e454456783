"""The host's side of each card's protocols, over anything that has a `transmit` method."""

from typing import TYPE_CHECKING

from cieemu import lazy
from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.reading import read
from cieemu.terminal.report import Check, Outcome, Report

if TYPE_CHECKING:
    from cieemu.terminal.cie2 import Cie2
    from cieemu.terminal.ias import Ias
    from cieemu.terminal.mrtd import Mrtd
    from cieemu.terminal.muscle import Muscle
    from cieemu.terminal.pcsc8 import Pcsc8
else:
    _CLIENTS = ("Cie2", "Ias", "Mrtd", "Muscle", "Pcsc8")
    __getattr__ = lazy.attributes(
        __name__, {name: f"{__name__}.{name.lower()}" for name in _CLIENTS}
    )

__all__ = [
    "Channel",
    "Check",
    "Cie2",
    "Ias",
    "Mrtd",
    "Muscle",
    "Outcome",
    "Pcsc8",
    "Report",
    "Transport",
    "read",
]
