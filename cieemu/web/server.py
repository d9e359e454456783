"""From an HTTP request to an operation, and from its result or its error to an answer."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack, closing
from functools import partial
from http import HTTPStatus
from typing import Self, cast
from urllib.parse import unquote

from aiohttp import web

from cieemu import schema
from cieemu.errors import Error, PowerCut, ReaderError
from cieemu.inspector.page import page
from cieemu.listening import LOOPBACK
from cieemu.readers.controller import Controller
from cieemu.services import listener
from cieemu.services.workers import Workers
from cieemu.trace.history import History
from cieemu.web import messages, openapi
from cieemu.web.exchanges import Streams
from cieemu.web.gate import Gate
from cieemu.web.messages import Rejection
from cieemu.web.operations import APDU_QUEUE, ISSUING_QUEUE, OPERATIONS, Call, Events, Operation

MAX_BODY = 4 * 2**20
MAX_WAITING = {APDU_QUEUE: 160, ISSUING_QUEUE: 32}
"""Shared evenly among the readers, so that a slow card leaves connections free for the rest."""
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADERS = {
    "Server": "cieemu",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_ROUTES = [
    (re.compile(each.path.format(slot="(?P<slot>[0-9]{1,9})", name="(?P<name>[^/]+)")), each)
    for each in OPERATIONS
]


class Server:
    """Serves a controller at `url` until it is closed. Port 0 is any that is free.

    `hosts` are further names by which clients may call this machine.
    """

    def __init__(
        self,
        controller: Controller,
        host: str = LOOPBACK,
        port: int = 0,
        token: str | None = None,
        hosts: Iterable[str] = (),
    ) -> None:
        self._controller, self._gate = controller, Gate(token, [host, *hosts])
        self._history = History()
        self._waiting: Counter[tuple[str, int]] = Counter()
        with ExitStack() as stack:
            self._workers = stack.enter_context(closing(Workers()))
            self._streams = Streams(self._history, self._workers)
            stack.enter_context(controller.watch(self._history.add))
            try:
                listening = listener.Listener(self._handle, host, port, max_body=MAX_BODY)
            except ValueError as error:
                raise Error(str(error)) from None
            stack.callback(listening.close)
            self._exit = stack.pop_all()
        self.url = f"{listener.origin(host, listening.port)}/{self._gate.token}"

    def close(self) -> None:
        self._exit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _handle(self, request: web.BaseRequest, body: bytes | None) -> web.StreamResponse:
        try:
            return await self._answer(request, body)
        except Rejection as rejection:
            response = _response(messages.Problem(str(rejection)), rejection.status)
            response.headers.update(rejection.headers)
            return response
        except Error as error:
            return _response(messages.Problem(str(error)), _status_of(error))

    async def _answer(self, request: web.BaseRequest, body: bytes | None) -> web.StreamResponse:
        path = self._gate.admit(request)
        if body is None:
            too_large = HTTPStatus.REQUEST_ENTITY_TOO_LARGE
            raise Rejection(too_large, f"a body has up to {MAX_BODY} bytes")
        readers = len(self._controller.readers.names)
        if (request.method, path) == ("GET", "/"):
            return _inspector()
        if (request.method, path) == ("GET", "/openapi.json"):
            return _response(openapi.document(f"/{self._gate.token}", readers))
        operation, parts = _route(request.method, path)
        if (slot := int(parts.get("slot", 0))) >= readers:
            problem = f"there is no reader {slot}; the last is {readers - 1}"
            raise Rejection(HTTPStatus.NOT_FOUND, problem)
        given: object = None
        if operation.takes:
            data = dict(request.query) if request.method == "GET" else messages.parse_json(body)
            given = messages.structure(data, operation.takes)
        call = Call(self._controller, self._history, slot, unquote(parts.get("name", "")), given)
        if operation.gives is Events:
            source, start = cast(Events, operation.run(call))
            return await self._streams.serve(request, source, start, _HEADERS)
        return _response(await self._run(operation, call))

    async def _run(self, operation: Operation, call: Call) -> object:
        queue = operation.queue, call.slot
        waiting, readers = self._waiting[queue], len(self._controller.readers.names)
        if operation.queue and waiting * readers >= MAX_WAITING[operation.queue]:
            problem = f"{waiting} such requests are waiting for reader {call.slot}"
            raise Rejection(HTTPStatus.TOO_MANY_REQUESTS, problem)
        if operation.shortcut and (result := operation.shortcut(call)) is not None:
            return result
        self._waiting[queue] += 1
        try:
            return await self._workers.call(partial(operation.run, call))
        finally:
            self._waiting[queue] -= 1


def _route(method: str, path: str) -> tuple[Operation, dict[str, str]]:
    allowed = []
    for pattern, operation in _ROUTES:
        if match := pattern.fullmatch(path):
            if operation.method == method:
                return operation, match.groupdict()
            allowed.append(operation.method)
    if methods := ", ".join(allowed):
        raise Rejection(HTTPStatus.METHOD_NOT_ALLOWED, f"this path takes {methods}", Allow=methods)
    raise Rejection(HTTPStatus.NOT_FOUND, "there is no such path; openapi.json lists them")


def _inspector() -> web.Response:
    html, policy = page(is_live=True)
    headers = {**_HEADERS, "Content-Security-Policy": f"{policy}; frame-ancestors 'none'"}
    return web.Response(text=html, content_type="text/html", headers=headers)


def _status_of(error: Error) -> HTTPStatus:
    if isinstance(error, PowerCut):
        return HTTPStatus.GONE
    return HTTPStatus.CONFLICT if isinstance(error, ReaderError) else HTTPStatus.BAD_REQUEST


def _response(result: object, status: HTTPStatus = HTTPStatus.OK) -> web.Response:
    if isinstance(result, str):
        return web.Response(text=result, headers=_HEADERS)
    if isinstance(result, bytes):
        kind = "image/png" if result.startswith(_PNG_SIGNATURE) else "application/octet-stream"
        return web.Response(body=result, content_type=kind, headers=_HEADERS)
    body = json.dumps(schema.unstructure(result)).encode()
    return web.Response(body=body, status=status, content_type="application/json", headers=_HEADERS)
