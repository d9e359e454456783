"""The HTTP server at the addresses that an authority's certificates carry."""

import logging
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, Self
from urllib.parse import urlsplit

from cieemu import storage
from cieemu.errors import AuthorityError
from cieemu.pki.authority import Authority
from cieemu.services.answers import Reply, answer

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
MAX_REQUEST_SIZE = 65536
_HTTP_PORT = 80
_SHUTDOWN_POLL = 0.05


class AuthorityServer:
    """Serves until it is closed, by default on loopback at the port of the authority's `url`."""

    def __init__(self, authority: Authority, host: str = LOOPBACK, port: int | None = None) -> None:
        address = urlsplit(authority.url)
        port = (address.port or _HTTP_PORT) if port is None else port
        try:
            self._server = _Server((host, port), _Handler)
        except (OSError, OverflowError, TypeError) as error:
            why = storage.cause(error) if isinstance(error, OSError) else "not an address"
            raise AuthorityError(f"{host}:{port}: {why}") from None
        self._server.authority = authority
        self.url = f"http://{host}:{self._server.server_address[1]}{address.path}"
        self._thread = threading.Thread(
            target=self._server.serve_forever, args=[_SHUTDOWN_POLL], daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Server(ThreadingTCPServer):
    """Used in place of HTTPServer, which asks the DNS for its own name."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 128
    authority: Authority


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    server_version, sys_version = "cieemu", ""
    timeout = 30

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        self._reply(b"")

    do_HEAD = do_GET  # noqa: N815

    def do_POST(self) -> None:
        size = self.headers.get("Content-Length", "")
        if not (size.isdecimal() and len(size) < 10 and int(size) <= MAX_REQUEST_SIZE):
            self.send_error(HTTPStatus.BAD_REQUEST, f"A body has up to {MAX_REQUEST_SIZE} bytes")
        else:
            self._reply(self.rfile.read(int(size)))

    def log_message(self, format: str, *args: Any) -> None:
        log.info("%s", ascii(format % args)[1:-1])

    def _reply(self, body: bytes) -> None:
        try:
            reply = answer(self.server.authority, self.path, body)
        except AuthorityError as error:
            log.warning("%s", error)
            reply = Reply.of(HTTPStatus.INTERNAL_SERVER_ERROR, {"error": "see the server's log"})
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else reply.body)
