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
from cieemu.readers.pcscd.waker import Waker

_MAX_MESSAGE = 65536
_EXIT_TIMEOUT = 2.0
"""Seconds that a dying pcscd may take to exit after its sockets have closed."""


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
        os.environ.pop("LIBPCSCLITE_DELEGATE", None)  # A spy library is meant for the clients only.
        _supervise(pid, control, reply)
    finally:
        folder.remove()
    os._exit(0)  # Threads may still be inside libpcsclite.


def _supervise(pid: int, control: socket.socket, started: socket.socket) -> None:
    def watch() -> None:
        with suppress(OSError):
            end = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            if end and end.si_code != os.CLD_EXITED:
                print(f"signal {end.si_status}: {signal.strsignal(end.si_status)}", flush=True)
            control.shutdown(socket.SHUT_RD)

    def serve(service: str, *arguments: object) -> object:
        try:
            return services[service](*arguments)
        except winscard.HangUp:
            watcher.join(_EXIT_TIMEOUT)
            if watcher.is_alive():
                raise
            raise OSError(winscard.STOPPED) from None

    def wait(reader: str, present: bool, timeout: float) -> None:
        with waker.waking():
            winscard.wait(reader, present, timeout)

    waker = Waker(pid)
    watcher = threading.Thread(target=watch, daemon=True)
    services: dict[str, Callable[..., object]] = {
        "wait": wait,
        "transmit": winscard.transmit_and_reset,
        "is_reserved": winscard.is_reserved,
        "connect": _connect,
    }
    try:
        watcher.start()
        _reply(started, lambda: None)
        while received := _receive(control):
            request, reply = received
            threading.Thread(target=_reply, args=(reply, serve, *request), daemon=True).start()
    finally:
        # On SIGTERM pcscd would take a second, and delete the system daemon's files if it can.
        os.kill(pid, signal.SIGKILL)
        waker.close()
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
    """The folder of pcscd's socket. It is kept open because our own mounts may hide its path."""

    def __init__(self, socket_path: str) -> None:
        folder, _, socket_name = socket_path.rpartition("/")
        parent, _, self._name = folder.rpartition("/")
        self._parent = os.open(parent or "/", os.O_PATH)
        self._itself = os.open(folder, os.O_RDONLY)
        self.socket_path = f"/proc/self/fd/{self._itself}/{socket_name}"

    def remove(self) -> None:
        with suppress(OSError):
            for name in os.listdir(self._itself):
                try:
                    os.unlink(name, dir_fd=self._itself)
                except IsADirectoryError:
                    import shutil  # Slow to load, and only a temporary authority needs it.

                    shutil.rmtree(name, dir_fd=self._itself)
            os.rmdir(self._name, dir_fd=self._parent)
