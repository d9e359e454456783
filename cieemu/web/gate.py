"""Which requests may reach the API: those with the token, and from no foreign web page."""

import hmac
import re
import secrets
from collections.abc import Iterable
from http import HTTPStatus

from aiohttp import web

from cieemu.errors import Error
from cieemu.web.messages import Rejection

_TOKEN_BYTES = 16
_ANDROID_EMULATOR_S_HOST = "10.0.2.2"
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1", _ANDROID_EMULATOR_S_HOST)
_PORT = re.compile(r":[0-9]+\Z")


class Gate:
    def __init__(self, token: str | None, hosts: Iterable[str]) -> None:
        if token is not None and not re.fullmatch(r"[A-Za-z0-9_-]{1,128}", token):
            raise Error("a token has 1 to 128 letters, digits, hyphens and underscores")
        self.token = token or secrets.token_hex(_TOKEN_BYTES)
        self._hosts = {host.lower() for host in (*_LOOPBACK_NAMES, *hosts)}

    def admit(self, request: web.BaseRequest) -> str:
        """Returns the path after the token, still percent-encoded."""
        # The port is not compared, since a forwarded port has another number.
        host = request.headers.get("Host", "").lower()
        name = _PORT.sub("", host).strip("[]")
        if name not in self._hosts and name != _local_address(request):
            raise Rejection(HTTPStatus.FORBIDDEN, "the Host is foreign; see --allow-host")
        own_origin = f"http://{host}"
        if request.headers.get("Origin", own_origin).lower() != own_origin:
            raise Rejection(HTTPStatus.FORBIDDEN, "the Origin is foreign")
        token, _, path = request.rel_url.raw_path.removeprefix("/").partition("/")
        if not (token.isascii() and hmac.compare_digest(token, self.token)):
            raise Rejection(HTTPStatus.NOT_FOUND, "the URL lacks this server's token")
        return f"/{path}"


def _local_address(request: web.BaseRequest) -> str | None:
    address = request.get_extra_info("sockname")
    return address[0] if address else None
