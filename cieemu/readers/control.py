"""The socket through which other programs steer a reader: a line of JSON each way."""

import json
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cieemu import storage
from cieemu.errors import Error, ReaderError

VARIABLE = "CIEEMU_CONTROL"
AUTHORITY_VARIABLE = "CIEEMU_AUTHORITY"
"""The folder of the authority that the readers' cards share."""
SOCKET_NAME = "control"
Request = dict[str, Any]


def ask(path: str, request: Request, timeout: float | None = None) -> Any:
    """Send a request. Returns the server's result, or raises the server's error."""
    if not hasattr(socket, "AF_UNIX"):
        raise ReaderError(f"the reader at {path} does not answer: this system has no Unix sockets")
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(timeout)
            connection.connect(path)
            _send(connection, request)
            reply = _receive(connection)
    except (OSError, ValueError):
        raise ReaderError(f"the reader at {path} does not answer") from None
    if "error" in reply:
        raise ReaderError(reply["error"])
    return reply["result"]


class Server:
    """The path must be in a folder that only its owner can enter."""

    def __init__(self, path: Path, handle: Callable[[Request], object]) -> None:
        self._handle = handle
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(path))
        path.chmod(storage.OWNER_ONLY)
        self._listener.listen()
        self._thread = threading.Thread(target=self._accept, name="cieemu control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                threading.Thread(target=self._answer, args=[connection], daemon=True).start()

    def _answer(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            try:
                reply = {"result": self._handle(_receive(connection))}
            except (Error, ValueError) as error:
                reply = {"error": str(error)}
            _send(connection, reply)


def _send(connection: socket.socket, message: dict[str, Any]) -> None:
    connection.sendall(json.dumps(message).encode() + b"\n")


def _receive(connection: socket.socket) -> dict[str, Any]:
    with connection.makefile("rb") as stream, suppress(ValueError, RecursionError):
        if isinstance(message := json.loads(stream.readline(storage.MAX_FILE_SIZE)), dict):
            return message
    raise ValueError("expected a JSON object on one line")
