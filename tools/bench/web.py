"""An APDU over a kept HTTP connection. The servers have a process of their own, as in use."""

import subprocess
import sys
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlsplit

from aiohttp import web

import cieemu
from cieemu.listening import LOOPBACK
from cieemu.readers.controller import Controller
from cieemu.readers.memory import MemoryReaders
from cieemu.services.listener import Listener
from cieemu.web import Server
from tools.bench.measure import side_by_side, within

BODY = b'{"command": "0084000008"}'


def run():
    command = [sys.executable, "-m", __name__]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as host:
        url, empty_port = host.stdout.readline().split()
        address = urlsplit(url)
        with (
            closing(HTTPConnection(address.netloc)) as api,
            closing(HTTPConnection(LOOPBACK, int(empty_port))) as empty,
        ):
            path = f"{address.path}/cards/0/apdu"
            timings = side_by_side(partial(post, api, path), partial(post, empty, path), 2000)
    within("GET CHALLENGE over HTTP", *timings, "an empty handler", 2)


def post(connection, path):
    connection.request("POST", path, BODY)
    response = connection.getresponse()
    response.read()
    assert response.status == 200


async def answer_nothing(request, body):
    return web.json_response({})


def serve_until_input_ends():
    with (
        Controller(MemoryReaders(cieemu.issue("cns"))) as controller,
        Server(controller) as server,
        closing(Listener(answer_nothing, LOOPBACK, 0, max_body=len(BODY))) as empty,
    ):
        print(server.url, empty.port, flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    serve_until_input_ends()
