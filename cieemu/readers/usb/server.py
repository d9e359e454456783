"""The sockets and threads that carry a transport."""

import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import SimpleQueue

from cieemu import listening
from cieemu.readers.serial.frames import Message
from cieemu.readers.usb.device import Device
from cieemu.readers.usb.reader import Reader
from cieemu.readers.usb.transport import Transport

_READ_SIZE = 0x4000
_MAX_CONNECTIONS = 256
# In seconds:
_TICK = 0.5  # Between time extensions. Also what a host gets to make room for our output.
_INPUT_TIMEOUT = 10  # For the rest of a packet.
_KEEPALIVE_IDLE, _KEEPALIVE_INTERVAL = 30, 5
_CLOSE_TIMEOUT = 5


class Server:
    """Offers readers at a listening socket, which it owns, until it is closed."""

    def __init__(
        self, listener: socket.socket, transport: type[Transport], readers: Sequence[Reader]
    ) -> None:
        self.port: int = listener.getsockname()[1]
        self._listener, self._transport, self._readers = listener, transport, readers
        self._connections: list[_Connection] = []
        self._closed = threading.Event()
        listener.settimeout(_TICK)
        self._thread = threading.Thread(target=self._accept, name="cieemu usb", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        listening.interrupt(self._listener)  # On Linux this ends `accept` at once.
        self._thread.join()
        self._listener.close()
        for connection in self._connections:
            connection.close()

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                peer, _ = self._listener.accept()
            except TimeoutError:
                continue
            except OSError:  # Closed, or out of descriptors for now.
                self._closed.wait(_TICK)
                continue
            self._connections = [each for each in self._connections if each.is_open]
            if len(self._connections) < _MAX_CONNECTIONS:
                self._connections.append(_Connection(peer, self._transport, self._readers))
            else:
                peer.close()


class _Connection:
    """One thread serves the host and another runs the card, so a slow command holds up nothing."""

    def __init__(
        self, peer: socket.socket, transport: type[Transport], readers: Sequence[Reader]
    ) -> None:
        self._peer, self._readers = peer, readers
        self._transport = transport([reader.identity for reader in readers], self._claim)
        self._lock = threading.Lock()  # Guards the transport, its device and sending.
        self._reader: Reader | None = None
        self._commands: SimpleQueue[Message | None] = SimpleQueue()
        self._worker: threading.Thread | None = None
        self._is_working = False
        self._extension_due = 0.0
        self._thread = threading.Thread(target=self._run, name="cieemu usb host", daemon=True)
        self._thread.start()

    @property
    def is_open(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        listening.interrupt(self._peer)
        self._thread.join(_CLOSE_TIMEOUT)

    def _claim(self, index: int) -> Device | None:
        reader = self._readers[index]
        if not reader.attach(on_move=self._on_move):
            return None
        self._reader, device = reader, Device(reader.identity)
        self._worker = threading.Thread(target=self._work, args=(reader, device), daemon=True)
        self._worker.start()
        return device

    def _run(self) -> None:
        try:
            with suppress(OSError):
                _configure(self._peer)
                self._serve()
        finally:
            with self._lock:
                self._transport.has_ended = True
                self._peer.close()
            if self._reader and self._worker:
                self._commands.put(None)
                self._reader.power_off()
                self._worker.join()
                self._reader.detach()

    def _serve(self) -> None:
        data, heard_at = b"", time.monotonic()
        while True:
            with self._lock:
                self._transport.receive(data)
                self._advance()
            is_overdue = time.monotonic() - heard_at > _INPUT_TIMEOUT
            if self._transport.has_ended or (is_overdue and self._transport.is_owed_input):
                return
            try:
                if not (data := self._peer.recv(_READ_SIZE)):
                    return
                heard_at = time.monotonic()
            except TimeoutError:
                data = b""

    def _work(self, reader: Reader, device: Device) -> None:
        while command := self._commands.get():
            reply = reader.run(command)
            with self._lock:
                self._is_working = False
                device.finish(command, reply)
                self._advance()

    def _on_move(self) -> None:
        with self._lock:
            self._advance()

    def _advance(self) -> None:
        """Start or extend the device's command, and send what there is. The lock must be held."""
        device = self._transport.device
        if device and self._reader and not self._transport.has_ended:
            device.sense_card(self._reader.has_card)
            now = time.monotonic()
            if device.command and not self._is_working:
                self._is_working, self._extension_due = True, now + _TICK
                self._commands.put(device.command)
            elif device.command and now >= self._extension_due:
                self._extension_due = now + _TICK
                device.ask_for_time()
        if output := self._transport.take_output():
            try:
                self._peer.sendall(output)
            except OSError:
                self._transport.has_ended = True


def _configure(peer: socket.socket) -> None:
    peer.settimeout(_TICK)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    # A host that vanishes without a word must not keep its reader for good.
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    for name, seconds in ("TCP_KEEPIDLE", _KEEPALIVE_IDLE), ("TCP_KEEPINTVL", _KEEPALIVE_INTERVAL):
        if hasattr(socket, name):
            peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), seconds)
