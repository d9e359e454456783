"""From a card's events to records, with its secrets masked."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Self
from weakref import WeakSet

from cieemu import registry, storage
from cieemu.card import Card, Event
from cieemu.errors import TraceError
from cieemu.iso7816.apdu import HEADER_SIZE, MAX_SHORT_LC, STATUS_SIZE, Command, Ins, Response
from cieemu.iso7816.status import Refusal
from cieemu.storage import StrPath
from cieemu.trace import records, targets
from cieemu.trace.records import MASK, Arrival, Header, Record, header_of

log = logging.getLogger(__name__)


class Recorder:
    """Hands a record of each event on the cards that it follows to `sink`, until it is closed."""

    def __init__(self, sink: Callable[[Record], object], *, secrets: bool = False) -> None:
        self._sink, self._secrets = sink, secrets
        # Held weakly, so that a card that nobody can use again is freed.
        self._cards: WeakSet[Card] = WeakSet()
        self._writers: WeakSet[_TraceWriter] = WeakSet()
        self._numbers = count()
        self._exit = ExitStack()

    def follow(self, *cards: Card) -> None:
        for card in cards:
            if card not in self._cards:
                info, number = card.info, next(self._numbers)
                self._cards.add(card)
                arrival = Arrival(info.profile, info.serial, str(info.issued), _hex(info.atr))
                self._sink(Record(_now(), number, arrival))
                self._writers.add(_TraceWriter(card, number, self._sink, secrets=self._secrets))

    def close(self) -> None:
        for writer in list(self._writers):
            writer.close()
        self._exit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Trace(Recorder):
    """Records the cards into a file. Codes and keys are masked unless `secrets` is set."""

    def __init__(self, path: StrPath, *cards: Card, secrets: bool = False) -> None:
        super().__init__(lambda record: self._write(record.line()), secrets=secrets)
        self._path, self._lock = path, threading.Lock()
        try:
            _require_replaceable(Path(path))
            self._file = open(path, "wb", buffering=0, opener=storage.private)  # noqa: SIM115
        except OSError as error:
            raise TraceError(f"{path}: cannot be written: {storage.cause(error)}") from None
        self._exit.enter_context(self._file)
        self._write(records.header_line(Header(masked=not secrets)))
        self.follow(*cards)

    def _write(self, line: str) -> None:
        with self._lock:
            try:
                if not self._file.closed:
                    self._file.write(line.encode())
            except OSError as error:  # The card's work matters more than its record.
                log.warning("%s: the trace ends here: %s", self._path, storage.cause(error))
                self._file.close()


def _require_replaceable(path: Path) -> None:
    if path.is_file() and path.stat().st_size:
        try:
            with records.read(path):
                pass
        except TraceError:
            raise TraceError(f"{path}: exists already, and is not a trace") from None
        with suppress(OSError):
            storage.restrict(path)


class _TraceWriter:
    """Watches one card, which keeps it alive."""

    def __init__(
        self, card: Card, number: int, sink: Callable[[Record], object], *, secrets: bool
    ) -> None:
        self._card, self._number, self._sink, self._masks = card, number, sink, not secrets
        self._hid_answer = False
        self._exit = ExitStack()
        self._exit.enter_context(card.watch(self.write))

    def close(self) -> None:
        self._exit.close()

    def write(self, event: Event) -> None:
        self._sink(self._record(event))

    def _record(self, event: Event) -> Record:
        if event.command is None:
            return Record(_now(), self._number)
        naming, response = registry.naming(event.application), event.response
        plain = response.plain if response else None
        command = plain.command if plain else header_of(event.command)
        meant, outcome = plain or (_meant(event.command), response)
        hide_data = self._masks and naming.has_secret_data(command)
        self._hid_answer = hide_answer = self._masks and (
            naming.has_secret_answer(command)
            or (self._hid_answer and command.ins == Ins.GET_RESPONSE)
        )
        return Record(
            _now(),
            self._number,
            application=event.application,
            name=naming.name(command) or "",
            command=_command(event.command, hide_data),
            answer=_answer(response, hide_answer) if response else None,
            reason=response.reason if response else "",
            plain_command=_command(plain.command.encode(), hide_data) if plain else None,
            plain_answer=_answer(plain.response, hide_answer) if plain else None,
            fault=event.fault,
            target=targets.target(self._card, meant, outcome),
        )


def _meant(apdu: bytes) -> Command:
    """Whatever its length bytes say, a command's header tells what it was meant to be."""
    try:
        return Command.parse(apdu)
    except Refusal:
        return header_of(apdu)


def _command(apdu: bytes, hide: bool) -> str:
    if not hide:
        return _hex(apdu)
    try:
        size = len(Command.parse(apdu).data)
    except Refusal:
        return _hex(apdu[:HEADER_SIZE]) + MASK * len(apdu[HEADER_SIZE:])
    is_extended = size > MAX_SHORT_LC or apdu[HEADER_SIZE:].startswith(b"\x00")
    start = HEADER_SIZE + (3 if is_extended else 1)
    return _hex(apdu[:start]) + MASK * size + _hex(apdu[start + size :])


def _answer(response: Response, hide: bool) -> str:
    data = MASK * len(response.data) if hide else _hex(response.data)
    return data + _hex(response.status.to_bytes(STATUS_SIZE))


def _hex(data: bytes) -> str:
    return data.hex().upper()


def _now() -> float:
    return round(time.time(), 6)
