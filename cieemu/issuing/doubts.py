"""Warnings about input that is accepted, but may not give the card that was meant.

They go to the logger `cieemu`, because `warnings` would fail a caller that runs with `-W error`.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cieemu.schema import Mistake

log = logging.getLogger(__name__)

_pending: ContextVar[list[Mistake]] = ContextVar("pending")
_collected: ContextVar[list[str]] = ContextVar("collected")


def warn(problem: str, *key: str) -> None:
    """Warns about a key of the card being issued. Give the whole key: `schema.at` adds nothing.

    The warning comes once, with the file that set the key, and only if the card is issued.
    Outside an issue it is reported at once.
    """
    doubt = Mistake(problem, *key)
    if (pending := _pending.get(None)) is None:
        report(str(doubt))
    else:
        pending.append(doubt)


def report(message: str) -> None:
    """Gives a warning that already says where its cause is, such as a line of a CSV file."""
    if (messages := _collected.get(None)) is None:
        log.warning("%s", message)
    else:
        messages.append(message)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Puts this thread's warnings in a list instead of the log."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def of_one_card(describe: Callable[[Mistake], str]) -> Iterator[None]:
    """Holds warnings back until the block has succeeded, then reports each once."""
    pending: list[Mistake] = []
    token = _pending.set(pending)
    try:
        yield
    finally:
        _pending.reset(token)
    for message in dict.fromkeys(map(describe, pending)):
        report(message)
