"""The HTTP server at the addresses that an authority's certificates carry."""

import logging
from functools import partial
from http import HTTPStatus
from typing import Self
from urllib.parse import urlsplit

from aiohttp import web

from cieemu.errors import AuthorityError
from cieemu.listening import LOOPBACK
from cieemu.pki.authority import Authority
from cieemu.services import listener
from cieemu.services.answers import Reply, answer
from cieemu.services.workers import Workers

log = logging.getLogger(__name__)

MAX_REQUEST_SIZE = 65536
_HTTP_PORT = 80
_HEADERS = {"Server": "cieemu", "X-Content-Type-Options": "nosniff"}


class AuthorityServer:
    """Serves until it is closed, by default on loopback at the port of the authority's `url`."""

    def __init__(self, authority: Authority, host: str = LOOPBACK, port: int | None = None) -> None:
        address = urlsplit(authority.url)
        port = (address.port or _HTTP_PORT) if port is None else port
        self._authority, self._workers = authority, Workers()
        try:
            self._listener = listener.Listener(self._handle, host, port, max_body=MAX_REQUEST_SIZE)
        except ValueError as error:
            raise AuthorityError(str(error)) from None
        self.url = listener.origin(host, self._listener.port) + address.path

    def close(self) -> None:
        self._listener.close()
        self._workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _handle(self, request: web.BaseRequest, body: bytes | None) -> web.Response:
        reply = await self._reply(request, body)
        log.info("%s %s %d", request.method, ascii(request.raw_path)[1:-1], reply.status)
        return web.Response(
            body=reply.body, status=reply.status, content_type=reply.content_type, headers=_HEADERS
        )

    async def _reply(self, request: web.BaseRequest, body: bytes | None) -> Reply:
        if request.method not in ("GET", "HEAD", "POST"):
            return Reply.of(HTTPStatus.NOT_IMPLEMENTED, {"error": "use GET, HEAD or POST"})
        if request.method != "POST":
            body = b""
        elif body is None or request.content_length is None:
            problem = f"a body states its length, of up to {MAX_REQUEST_SIZE} bytes"
            return Reply.of(HTTPStatus.BAD_REQUEST, {"error": problem})
        try:
            return await self._workers.call(
                partial(answer, self._authority, request.raw_path, body)
            )
        except AuthorityError as error:
            log.warning("%s", error)
            return Reply.of(HTTPStatus.INTERNAL_SERVER_ERROR, {"error": "see the server's log"})
