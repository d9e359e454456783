"""Coverage-guided fuzzers. A target is a function of bytes, which raises when it finds a fault."""

from collections.abc import Callable
from typing import NamedTuple

SEPARATOR = b"\n\xfe\n"
"""Between the steps of an input. Unlike a length, it survives most mutations."""


class Target(NamedTuple):
    check: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


def targets():
    from tools.fuzz import air, cards, documents, pn532, usb, wire

    return {
        **wire.TARGETS,
        **air.TARGETS,
        **pn532.TARGETS,
        **usb.TARGETS,
        **documents.TARGETS,
        **cards.TARGETS,
    }
