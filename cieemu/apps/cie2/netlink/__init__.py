"""The health data of Netlink. To the card these files are only bytes."""

from contextlib import suppress

from cieemu.apps.cie2.netlink.layouts import LAYOUTS

AID = bytes.fromhex("A000000073")


def describe(content: bytes) -> tuple[str, ...]:
    """A Netlink file as lines, or no lines if the content fits none of the layouts."""
    for layout in LAYOUTS:
        with suppress(ValueError):
            return tuple(layout.describe(content))
    return ()
