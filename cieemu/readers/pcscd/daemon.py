"""Starts the supervisor of a private pcscd, sends it requests, and stops it."""

import logging
import marshal
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cieemu.errors import ReaderError
from cieemu.readers.pcscd import host, winscard

log = logging.getLogger(__name__)

SOCKET_VARIABLE = "PCSCLITE_CSOCK_NAME"
DEADLINE = 30.0
"""Seconds for pcscd to start, or to see a card come or go. It needs less than one."""
_MAX_MESSAGE = 65536
_MAX_SOCKET_FOLDER = 70  # A Unix socket's whole path has at most 107 bytes.
_LOG_LINES = 6
_PACKAGE_PARENT = Path(__file__).parents[3]
_SUPERVISOR = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from cieemu.readers.pcscd.supervisor import main; main()"
)


def socket_folder() -> Path:
    """Make a folder for sockets, which only its owner can enter."""
    base = tempfile.gettempdir()
    base = base if len(os.fsencode(base)) <= _MAX_SOCKET_FOLDER else "/tmp"
    return Path(tempfile.mkdtemp(prefix="cieemu-", dir=base))


class Entry(NamedTuple):
    """One reader of reader.conf."""

    friendly_name: str
    device_name: str
    driver: str
    copy: bool = False
    """Load an instance of the driver that no other entry shares."""


class Pcscd:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self._plan = {"pcscd": host.pcscd(), "entries": [tuple(entry) for entry in entries]}
        self._supervisor: subprocess.Popen[bytes] | None = None
        self._control: socket.socket | None = None
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self.folder = socket_folder()
        """It is removed with its files when pcscd stops."""
        self.socket_path = str(self.folder / "pcscd.comm")
        self.refusal: str | None = None
        """Why the host allows no namespaces, if it does not."""

    def start(self) -> None:
        # A refusal can come halfway into the namespaces, so the second try needs a new process.
        if refusal := self._start_supervisor():
            log.info("pcscd runs without namespaces: %s", refusal)
            self._stop_supervisor()
            self.refusal = refusal
            self._start_supervisor()

    def wait(self, reader: str, *, present: bool) -> None:
        """Wake pcscd, and wait until it says that the reader holds a card, or holds none."""
        self._ask(self._control, "wait", reader, present, DEADLINE)

    def transmit_and_reset(self, reader: str, *commands: bytes) -> list[bytes]:
        """Connect as any client does, send the commands, and reset the card on leaving."""
        answers: list[bytes] = self._ask(self._control, "transmit", reader, commands)[0]
        return answers

    visit = transmit_and_reset  # An alias that the public API keeps.

    def is_reserved(self, reader: str) -> bool:
        """Whether a client holds an exclusive connection, which outlasts the card."""
        return bool(self._ask(self._control, "is_reserved", reader)[0])

    def connect(self, port: int) -> socket.socket:
        """Connect to a port on the loopback of pcscd's network namespace."""
        try:
            _, (descriptor,) = self._ask(self._control, "connect", port)
        except ReaderError as error:
            raise ConnectionError(error) from None
        os.set_inheritable(descriptor, False)  # A child that held it would keep the card in.
        return socket.socket(fileno=descriptor)

    def close(self) -> None:
        self._stop_supervisor()
        self._output.close()
        # The supervisor removes it, unless it was killed or never started.
        shutil.rmtree(self.folder, ignore_errors=True)

    def _start_supervisor(self) -> str | None:
        """Returns why the host refuses namespaces, if it does."""
        control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _SUPERVISOR, _PACKAGE_PARENT],
                stdin=theirs.fileno(),
                stdout=self._output,
                stderr=self._output,
                start_new_session=True,  # pcscd must survive Ctrl-C while a client cleans up.
            )
        plan = {**self._plan, "socket": self.socket_path, "isolate": not self.refusal}
        try:
            refusal: str | None = self._ask(control, "start", plan)[0]
        finally:
            self._control = control
        return refusal

    def _stop_supervisor(self) -> None:
        if control := self._control:
            with control, suppress(OSError):
                control.shutdown(socket.SHUT_RDWR)
        if self._supervisor:
            self._supervisor.wait()
        self._supervisor = self._control = None

    def _ask(self, control: socket.socket | None, *request: Any) -> tuple[Any, list[int]]:
        """Each request carries a socket for its reply, so that threads may ask at once."""
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        ours.settimeout(2 * DEADLINE)
        try:
            with ours:
                with theirs:
                    if control is None:
                        raise ConnectionError
                    socket.send_fds(control, [marshal.dumps(request)], [theirs.fileno()])
                reply, descriptors, _, _ = socket.recv_fds(ours, _MAX_MESSAGE, 1)
            error, result = marshal.loads(reply)
        except TimeoutError:
            error = "pcscd does not answer; a client's transaction may be holding the card"
        except (OSError, EOFError):
            error = winscard.STOPPED
        if error:
            raise ReaderError(error + self._log_tail())
        return result, descriptors

    def _log_tail(self) -> str:
        with suppress(OSError, ValueError):
            output = os.pread(self._output.fileno(), _MAX_MESSAGE, 0).decode(errors="replace")
            if lines := output.splitlines()[-_LOG_LINES:]:
                return "; its log ends:\n  " + "\n  ".join(lines)
        return ""
