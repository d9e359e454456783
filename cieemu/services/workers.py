"""Threads for the work that would block a server's event loop."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
_Jobs = SimpleQueue[tuple[Callable[[], object], asyncio.Future[Any]] | None]


class Workers:
    """Gives each call a thread at once, so that none waits behind a slow one.

    Unlike those of a ThreadPoolExecutor, its threads do not hold up the program's exit, which a
    card's delay could do for an hour.
    """

    def __init__(self) -> None:
        self._all: list[_Jobs] = []
        self._idle: list[_Jobs] = []

    async def call(self, work: Callable[[], T]) -> T:
        jobs = self._idle.pop() if self._idle else self._start_thread()
        result: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        jobs.put((work, result))
        try:
            return await result
        finally:
            if not result.cancelled():
                self._idle.append(jobs)

    def close(self) -> None:
        for jobs in self._all:
            jobs.put(None)

    def _start_thread(self) -> _Jobs:
        jobs: _Jobs = SimpleQueue()
        self._all.append(jobs)
        threading.Thread(target=_work_through, args=[jobs], daemon=True).start()
        return jobs


def _work_through(jobs: _Jobs) -> None:
    for work, result in iter(jobs.get, None):
        value, error = None, None
        try:
            value = work()
        except Exception as raised:
            error = raised
        with suppress(RuntimeError):  # The server has closed meanwhile.
            result.get_loop().call_soon_threadsafe(_settle, result, value, error)


def _settle(result: asyncio.Future[Any], value: object, error: Exception | None) -> None:
    if result.cancelled():
        return
    if error is None:
        result.set_result(value)
    else:
        result.set_exception(error)
