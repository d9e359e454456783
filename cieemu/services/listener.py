"""The HTTP server behind every address that cieemu serves: aiohttp, on a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

from aiohttp import HttpVersion11, web
from aiohttp.http import HttpProcessingError

from cieemu import listening, storage

log = logging.getLogger(__name__)
log.addFilter(lambda record: not _is_about_a_client_s_mistake(record))

MAX_CONNECTIONS = 256
BODY_TIMEOUT = 30
IDLE_TIMEOUT = 300
_CLOSING_TIMEOUT = 0.01

Handler = Callable[[web.BaseRequest, bytes | None], Awaitable[web.StreamResponse]]
"""Answers a request. It is given the body, or None if that is over the limit."""


class Listener:
    """Serves until it is closed. If it cannot listen, it raises ValueError with a message."""

    def __init__(self, handler: Handler, host: str, port: int, *, max_body: int) -> None:
        self._socket = _listen(host, port)
        self.port: int = self._socket.getsockname()[1]
        self._handler, self._max_body = handler, max_body
        started: Future[Callable[[], object]] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(started)), daemon=True
        )
        self._thread.start()
        self._stop = started.result()

    def close(self) -> None:
        if self._thread.is_alive():
            self._stop()
            self._thread.join()

    async def _serve(self, started: Future[Callable[[], object]]) -> None:
        loop, stopped = asyncio.get_running_loop(), asyncio.Event()
        server = _Server(self._handler, self._max_body)
        accepting = await loop.create_server(server, sock=self._socket, backlog=MAX_CONNECTIONS)
        started.set_result(lambda: loop.call_soon_threadsafe(stopped.set))
        await stopped.wait()
        accepting.close()
        server.drop_connections()
        await server.shutdown(_CLOSING_TIMEOUT)


class _Server(web.Server):
    """At its limit it drops the connection that has been quiet longest, so none can block it."""

    def __init__(self, handler: Handler, max_body: int) -> None:
        super().__init__(
            self._answer,
            logger=log,
            access_log=None,
            auto_decompress=False,
            keepalive_timeout=IDLE_TIMEOUT,
        )
        self._handler, self._max_body = handler, max_body
        self._open: dict[object, asyncio.Transport] = {}
        """By the time of their last request, the oldest first."""
        self._being_answered: set[object] = set()

    def connection_made(self, handler: Any, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._open[handler] = transport
        if len(self._open) > MAX_CONNECTIONS:
            quietest = next(each for each in self._open if each not in self._being_answered)
            self._open.pop(quietest).abort()

    def connection_lost(self, handler: Any, exc: BaseException | None = None) -> None:
        super().connection_lost(handler, exc)
        self._open.pop(handler, None)

    def drop_connections(self) -> None:
        for transport in self._open.values():
            transport.abort()

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            body = await self._read_body(request)
        except (TimeoutError, ConnectionError, web.RequestPayloadError, HttpProcessingError):
            raise web.HTTPBadRequest(text="The body is damaged, or came too slowly.\n") from None
        connection = request.protocol
        if connection in self._open:
            self._open[connection] = self._open.pop(connection)
        self._being_answered.add(connection)
        try:
            return await self._handler(request, body)
        finally:
            self._being_answered.discard(connection)

    async def _read_body(self, request: web.BaseRequest) -> bytes | None:
        if (request.content_length or 0) > self._max_body:
            return None
        if request.content.is_eof():
            body = request.content.read_nowait()
            return body if len(body) <= self._max_body else None
        expectation = request.headers.get("Expect", "").lower()
        if expectation == "100-continue" and request.version == HttpVersion11:
            await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            request.writer.output_size = 0  # Or aiohttp would take the answer to have begun.
        try:
            async with asyncio.timeout(BODY_TIMEOUT):
                await request.content.readexactly(self._max_body + 1)
        except asyncio.IncompleteReadError as end:
            return end.partial
        return None


def _listen(host: str, port: int) -> socket.socket:
    try:
        return listening.listen(host, port)
    except (OSError, OverflowError, TypeError, UnicodeError) as error:
        why = storage.cause(error) if isinstance(error, OSError) else "not an address"
        raise ValueError(f"{host}:{port}: {why}") from None


def origin(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _is_about_a_client_s_mistake(record: logging.LogRecord) -> bool:
    """aiohttp logs bytes that are not HTTP as an error, with a traceback."""
    error = record.exc_info[1] if record.exc_info else None
    return isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)
