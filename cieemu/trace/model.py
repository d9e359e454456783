"""Decoded exchanges as data, which the terminal, the inspector and pytest only present.

`summaries.summarise` gives a cheap line for each record, and `details.detail` the rest on demand.
Both see only a record, so what is masked there is masked here.
"""

from __future__ import annotations

from attrs import frozen


@frozen
class Summary:
    """One line for a record. `kind` is "command", "reset" or "arrival".

    `target` names the file or object, or for an arrival the card. `status` is that of the plain
    answer, and null if there was none. `refused` covers a missing answer, and no warning (62xx).
    Neighbours with the same `card` and the same `group`, unless that is empty, are one run: the
    reads of a file, or a protocol. In a protocol each has a `step`.
    """

    number: int
    time: float
    card: int
    kind: str
    name: str
    target: str = ""
    status: str | None = None
    meaning: str = ""
    refused: bool = False
    reason: str = ""
    protected: bool = False
    fault: str = ""
    group: str = ""
    step: str = ""


@frozen
class Node:
    """A field or a data object, which covers the bytes from `start` up to but not including `end`.

    Offsets count from the start of the whole message or file. A data object has a `tag` and the
    `length` of its value, and its `name` may be empty. `value` is for people to read.
    """

    name: str
    value: str
    start: int
    end: int
    tag: str = ""
    length: int | None = None
    children: tuple[Node, ...] = ()


@frozen
class Message:
    """A command, an answer or an ATR. In `hex`, a masked byte is `**`."""

    hex: str
    nodes: tuple[Node, ...]


@frozen
class Detail:
    """A record in full. The plain messages are what secure messaging hid.

    An arrival has its ATR as its `answer`, and a reset has no message.
    """

    summary: Summary
    command: Message | None = None
    answer: Message | None = None
    plain_command: Message | None = None
    plain_answer: Message | None = None
