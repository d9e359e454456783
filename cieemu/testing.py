"""The checks that every card must pass, for the tests of a card's author.

Each takes a seeded card, which it leaves untouched, and a session: commands that work on that card
straight after a reset, and that between them use every command which writes. A failure raises
AssertionError.
"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cieemu import image, schema
from cieemu.card import Card, load
from cieemu.card import open as open_card
from cieemu.errors import Error, PowerCut
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import SW, Refusal

Memory = dict[str, Any]
"""Every value in a card's image, by its dotted name."""

_SW1_OF_SUCCESS = (0x90, 0x61, 0x62)
"""Done; done, with more to fetch; done, with a warning."""


def check_card(card: Card, session: Sequence[bytes]) -> None:
    """All the checks below."""
    check_answers(card, session)
    check_reloading(card, session)
    check_tearing(card, session)


def check_answers(card: Card, session: Sequence[bytes]) -> None:
    """No command gets 6F00, however it is damaged, and every refusal has a reason."""
    _require_usable(card, session)
    for index, command in enumerate(session):
        for variant in (command, *_damaged(command)):
            response = _after(card, session[:index]).exchange(variant)
            is_bug = response.status == SW.NO_PRECISE_DIAGNOSIS
            _require(not is_bug, variant, f"got 6F00: {response.reason}")
            is_success = response.status >> 8 in _SW1_OF_SUCCESS
            _require(is_success or response.reason, variant, "was refused with no reason")


def check_reloading(card: Card, session: Sequence[bytes]) -> None:
    """After each command, a card that is saved and loaded is the same as one that is reset."""
    _require_usable(card, session)
    for count, command in enumerate(session, 1):
        used = _after(card, session[:count])
        loaded = Card(image.loads(used.dumps()))
        used.reset()
        _require(loaded.dumps() == used.dumps(), command, "left an image that changes on loading")
        _require(loaded.standing == used.standing, command, "left a state that outlasts a reset")
        twin = used.copy()  # Its random numbers start afresh, as those of the loaded card do.
        is_alike = all(loaded.transmit(each) == twin.transmit(each) for each in session)
        _require(is_alike, command, "left something in memory that its image lacks")


def check_tearing(card: Card, session: Sequence[bytes]) -> list[bytes]:
    """A power cut leaves the old memory or the new, or the old with one try spent.

    Returns the commands that wrote anything.
    """
    _require_usable(card, session)
    writers = []
    for count, command in enumerate(session, 1):
        old = memory_of(_after(card, session[: count - 1]))
        new = memory_of(_after(card, session[:count]))
        before = _torn(card, session[:count], "cut-before-commit")
        _require(before == old, command, "changed the memory before it was stored")
        commits = range(1, _count_commits(card, session[:count]))
        midway = [_torn(card, session[:count], "cut-after-commit", each) for each in commits]
        if all(state == old for state in (new, *midway)):
            continue
        writers.append(command)
        after = _torn(card, session[:count], "cut-after-commit")
        _require(after == new, command, "lost a change that was stored")
        for state in midway:
            is_whole = state in (old, new) or spent_tries(old, state) == 1
            _require(is_whole, command, "left a part of its changes when the power was cut")
    return writers


def memory_of(card: Card) -> Memory:
    return dict(_leaves(schema.unstructure(card._chip.state)))


def spent_tries(before: Memory, after: Memory) -> int | None:
    """Sums the tries lost by all retry counters. Returns None if anything else has changed."""
    changed = [key for key in {*before, *after} if before.get(key) != after.get(key)]
    if all(key.endswith(".left") and key in before and key in after for key in changed):
        return sum(before[key] - after[key] for key in changed)
    return None


def _require_usable(card: Card, session: Sequence[bytes]) -> None:
    if not session:
        raise Error(f"{card}: the session has no command, so nothing would be checked")
    if card._chip.state.seed is None:
        raise Error(f"{card}: the checks repeat their commands, so issue the card with a seed")


def _count_commits(card: Card, commands: Sequence[bytes]) -> int:
    """Counts how often the last command stores the memory."""
    used = _after(card, commands[:-1])
    states: list[object] = []
    used._chip._store = states.append
    used.transmit(commands[-1])
    return len(states)


def _after(card: Card, commands: Sequence[bytes]) -> Card:
    copy = card.copy()
    for command in commands:
        copy.transmit(command)
    return copy


def _torn(card: Card, commands: Sequence[bytes], cut: str, commit: int | None = None) -> Memory:
    """What the card's image holds after the power is cut during the last command."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "torn.card")
        card.save(path)
        with open_card(path) as stored, suppress(PowerCut):
            stored.arm(cut, at=len(commands), commit=commit)
            for command in commands:
                stored.transmit(command)
        memory = memory_of(load(path))
    _require(not stored.standing.rights, commands[-1], "left a right that outlasts a power cut")
    _require(memory == memory_of(stored), commands[-1], "left the card and its image different")
    return memory


def _damaged(apdu: bytes) -> Iterator[bytes]:
    """Yields the command cut short, and then with each field changed and Lc still right."""
    yield apdu[:-1]
    with suppress(Refusal):
        command = Command.parse(apdu)
        data = command.data
        for at, byte in enumerate(command.header):
            for value in (0x00, 0xFF, byte ^ 1):
                yield apdu[:at] + bytes([value]) + apdu[at + 1 :]
        for other in (
            b"",
            data[:1],
            data[:-1],
            data + b"\x00",
            bytes(len(data)),
            b"\xff" * len(data),
        ):
            yield command._replace(data=other).encode()
        for le in (None, 1, 256):
            yield command._replace(le=le).encode()


def _leaves(value: object, *path: object) -> Iterator[tuple[str, object]]:
    if not isinstance(value, dict | list | tuple):
        yield ".".join(map(str, path)), value
        return
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _leaves(each, *path, key)


def _require(condition: object, command: bytes, complaint: str) -> None:
    if not condition:
        raise AssertionError(f"the command {command.hex().upper()} {complaint}")
