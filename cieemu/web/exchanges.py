"""The cards' decoded exchanges, as pages and as server-sent events."""

import asyncio
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from http import HTTPStatus

from aiohttp import web
from attrs import asdict, frozen

from cieemu import registry, schema
from cieemu.iso7816.apdu import STATUS_SIZE
from cieemu.services.workers import Workers
from cieemu.trace import details, view
from cieemu.trace.history import History
from cieemu.trace.model import Detail, Summary
from cieemu.trace.records import Record
from cieemu.trace.summaries import summarise
from cieemu.web.messages import Rejection

EVENT_STREAM = "text/event-stream"
MAX_STREAMS = 32
_BATCH = 100
_LOOK_BACK = 16
"""How many records before a page are searched for the command that a GET RESPONSE continues."""
_SECONDS_BETWEEN_CHECKS = 1


@frozen(kw_only=True)
class Exchange(Record):
    """A trace's record: a command if it has one, else a card's arrival, else a reset.

    `status` and `meaning` are those of the plain answer. `lines` are what `cieemu trace` prints.
    """

    number: int
    status: str | None
    meaning: str | None
    lines: tuple[str, ...]


@frozen
class Page:
    """`next` is the `start` of the page after this one."""

    exchanges: tuple[Exchange, ...]
    next: int


@frozen
class SummaryPage:
    """`next` is the `start` of the page after this one."""

    summaries: tuple[Summary, ...]
    next: int


Numbered = Sequence[Exchange | Summary]
Source = Callable[[History, int, int], Numbered]
"""Takes a start and a limit."""


def in_full(history: History, start: int, limit: int) -> tuple[Exchange, ...]:
    return tuple(_decoded(*each) for each in history.read(start, limit))


def summaries(history: History, start: int, limit: int) -> tuple[Summary, ...]:
    return _summarised(history, history.read(start, limit))


def detail(history: History, number: int) -> Detail:
    found = history.read(number, 1)
    if not found or found[0][0] != number:
        raise Rejection(HTTPStatus.NOT_FOUND, f"there is no exchange {number}")
    [(_, record)], [summary] = found, _summarised(history, found)
    return details.detail(summary, record)


def next_start(found: Numbered, start: int) -> int:
    return found[-1].number + 1 if found else max(start, 1)


def _summarised(history: History, records: list[tuple[int, Record]]) -> tuple[Summary, ...]:
    if not records:
        return ()
    first, _ = records[0]
    before = [each for each in history.read(first - _LOOK_BACK, _LOOK_BACK) if each[0] < first]
    return tuple(summarise([*before, *records]))[len(before) :]


def _decoded(number: int, record: Record) -> Exchange:
    status = meaning = None
    if answer := record.plain_answer or record.answer:
        status = answer[-2 * STATUS_SIZE :]
        meaning = registry.naming(record.application).meaning(int(status, 16))
    lines = () if record.command is None else tuple(view.exchange(record))
    recorded = asdict(record, recurse=False)
    return Exchange(**recorded, number=number, status=status, meaning=meaning, lines=lines)


class Streams:
    """Each stream reads the history at its client's pace, so a slow one holds up nobody."""

    def __init__(self, history: History, workers: Workers) -> None:
        self._history, self._workers = history, workers
        self._count = 0

    async def serve(
        self, request: web.BaseRequest, source: Source, start: int, headers: dict[str, str]
    ) -> web.StreamResponse:
        if self._count >= MAX_STREAMS:
            raise Rejection(HTTPStatus.TOO_MANY_REQUESTS, f"{MAX_STREAMS} streams are open")
        with suppress(ValueError):  # A browser that reconnects says where it was.
            start = schema.integer(request.headers.get("Last-Event-ID")) + 1
        response = web.StreamResponse(headers={**headers, "Content-Type": EVENT_STREAM})
        news = asyncio.Event()
        announce = partial(_announce, asyncio.get_running_loop(), news)
        self._count += 1
        self._history.listeners.add(announce)
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                while request.transport is not None:
                    news.clear()
                    if start < self._history.next:
                        events, start = await self._workers.call(
                            partial(self._events, source, start)
                        )
                        await response.write(events)
                    if start >= self._history.next:
                        await _wait_briefly(news)
        finally:
            self._history.listeners.remove(announce)
            self._count -= 1
        return response

    def _events(self, source: Source, start: int) -> tuple[bytes, int]:
        batch = source(self._history, start, _BATCH)
        events = (
            f"id: {each.number}\ndata: {json.dumps(schema.unstructure(each))}\n\n" for each in batch
        )
        return "".join(events).encode(), next_start(batch, start)


def _announce(loop: asyncio.AbstractEventLoop, news: asyncio.Event) -> None:
    with suppress(RuntimeError):  # The server has closed meanwhile.
        loop.call_soon_threadsafe(news.set)


async def _wait_briefly(news: asyncio.Event) -> None:
    """Nothing announces that a client has left, so its stream has to look."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_SECONDS_BETWEEN_CHECKS):
            await news.wait()
