"""Text that fits 80 columns, in colour when a person is watching."""

import sys
import textwrap
from collections.abc import Iterable

from cieemu.cli.output import printable

WIDTH = 80

Span = tuple[str, str]
"""A text, and its style in rich's words, which may be empty."""


def print_page(lines: Iterable[Iterable[Span]]) -> None:
    escaped = ([(printable(text), style) for text, style in line] for line in lines)
    if not sys.stdout.isatty():
        for line in escaped:
            print("".join(text for text, _ in line))
        return

    from rich.console import Console  # Slow to import, so a pipe does not pay for it.
    from rich.text import Text

    console = Console(soft_wrap=True)
    for line in escaped:
        console.print(Text.assemble(*line))  # A Text is never read as markup.


def wrap(text: str, indent: int) -> list[str]:
    """Break a text that starts at column `indent`. Names with hyphens stay whole."""
    return textwrap.wrap(printable(text), WIDTH - indent, break_on_hyphens=False)
