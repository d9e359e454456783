"""The host's side of each card's protocols, over anything that has a `transmit` method."""

from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.cie2 import Cie2
from cieemu.terminal.ias import Ias
from cieemu.terminal.mrtd import Mrtd
from cieemu.terminal.muscle import Muscle
from cieemu.terminal.pcsc8 import Pcsc8
from cieemu.terminal.reading import read
from cieemu.terminal.report import Check, Outcome, Report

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
