"""A client of the HTTP API, and a server for it to call."""

import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from cieemu.readers.controller import Controller
from cieemu.readers.memory import MemoryReaders
from cieemu.web import Server
from tests.support import host


class Reply(NamedTuple):
    status: int
    body: Any
    """Parsed if it is JSON."""


class Api:
    def __init__(self, url):
        self.url, self.address = url, urlsplit(url)

    def connect(self):
        return closing(HTTPConnection(self.address.netloc, timeout=host.DEADLINE))

    def send(self, connection, method, path, body=None, headers=None):
        data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        connection.request(method, self.address.path + path, data, headers or {})

    def ask(self, method, path, body=None, headers=None):
        with self.connect() as connection:
            self.send(connection, method, path, body, headers)
            return reply_on(connection)

    def get(self, path):
        return self._done(self.ask("GET", path))

    def post(self, path, **body):
        return self._done(self.ask("POST", path, body))

    def apdu(self, command, slot=0):
        return self.post(f"/cards/{slot}/apdu", command=command)

    def _done(self, reply):
        assert reply.status == 200, reply.body
        return reply.body


def reply_on(connection):
    response = connection.getresponse()
    is_json = response.headers.get_content_type() == "application/json"
    return Reply(response.status, json.loads(response.read()) if is_json else response.read())


@contextmanager
def serving(*cards, authority=None, **options):
    with (
        closing(MemoryReaders(*cards)) as readers,
        Controller(readers, authority) as controller,
        Server(controller, **options) as server,
    ):
        yield Api(server.url)
