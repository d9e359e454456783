"""The process that runs pcscd, and lasts as long as its standard input, a socket, stays open."""

import marshal
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cieemu.readers.pcscd import launch, namespaces, winscard

_MAX_MESSAGE = 65536


def main() -> None:
    control = socket.socket(fileno=sys.stdin.fileno())
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: control.shutdown(socket.SHUT_RD))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    if (first := _receive(control)) is None:
        return
    (_, plan), reply = first
    listener = socket.socket(socket.AF_UNIX)
    folder = _Folder(plan["socket"])
    if plan["isolate"]:
        try:
            namespaces.enter()
        except OSError as refusal:
            _reply(reply, str, refusal)
            return
    try:
        with listener:  # Left open here, it would make clients hang if pcscd died.
            listener.bind(folder.socket_path)
            listener.listen()
            pid = launch.start(plan["pcscd"], plan["entries"], listener, plan["isolate"])
    except OSError as error:
        reply.send(marshal.dumps((f"pcscd cannot start: {error}", None)))
    else:
        os.environ["PCSCLITE_CSOCK_NAME"] = folder.socket_path
        _keep(pid, control, reply)
    finally:
        folder.remove()
    os._exit(0)  # Threads may still be inside libpcsclite.


def _keep(pid: int, control: socket.socket, started: socket.socket) -> None:
    def watch() -> None:
        with suppress(OSError):
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            control.shutdown(socket.SHUT_RD)

    services: dict[str, Callable[..., object]] = {
        "wait": winscard.wait,
        "visit": winscard.visit,
        "is_reserved": winscard.is_reserved,
        "connect": _connect,
    }
    try:
        threading.Thread(target=watch, daemon=True).start()
        _reply(started, lambda: None)
        while received := _receive(control):
            (service, *arguments), reply = received
            work = (reply, services[service], *arguments)
            threading.Thread(target=_reply, args=work, daemon=True).start()
    finally:
        # Asked nicely, pcscd takes a second, and deletes the system daemon's files if it can.
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _receive(control: socket.socket) -> tuple[Any, socket.socket] | None:
    with suppress(OSError):
        message, descriptors, _, _ = socket.recv_fds(control, _MAX_MESSAGE, 1)
        if message:
            os.set_inheritable(descriptors[0], False)
            return marshal.loads(message), socket.socket(fileno=descriptors[0])
    return None


def _reply(reply: socket.socket, service: Callable[..., Any], *arguments: object) -> None:
    with reply, suppress(ConnectionError):
        try:
            result = service(*arguments)
        except OSError as error:
            reply.send(marshal.dumps((str(error), None)))
            return
        if isinstance(result, socket.socket):
            with result:
                socket.send_fds(reply, [marshal.dumps((None, None))], [result.fileno()])
        else:
            reply.send(marshal.dumps((None, result)))


def _connect(port: int) -> socket.socket:
    connection = socket.socket()
    try:
        connection.connect(("127.0.0.1", port))
    except OSError:
        connection.close()
        raise
    return connection


class _Folder:
    """The one that holds pcscd's socket, held open because our own mounts may come to hide it."""

    def __init__(self, socket_path: str) -> None:
        folder, _, socket_name = socket_path.rpartition("/")
        parent, _, self._name = folder.rpartition("/")
        self._parent = os.open(parent or "/", os.O_PATH)
        self._itself = os.open(folder, os.O_RDONLY)
        self.socket_path = f"/proc/self/fd/{self._itself}/{socket_name}"

    def remove(self) -> None:
        with suppress(OSError):
            for name in os.listdir(self._itself):
                os.unlink(name, dir_fd=self._itself)
            os.rmdir(self._name, dir_fd=self._parent)
