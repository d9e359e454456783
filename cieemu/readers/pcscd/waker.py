"""Makes our own pcscd look at its readers at once.

Each reader's thread sleeps 0.4 s between looks, and does not resume a sleep that a signal handler
has ended. Every signal that pcscd itself handles has another effect: SIGUSR1 scans the USB bus from
pcsc-lite 2.4.1, and the rest end it. So we send one that glibc handles in every threaded program,
and ignores when it comes from another process.

The same signal would fail a driver that is waiting for its reader's reply. So pcscd is stopped
while we pick the threads that sleep. Where any of this cannot be done, pcscd keeps its own pace.
"""

import ctypes
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cieemu.readers.pcscd.namespaces import libc

_SIGSETXID = 33  # See nptl(7).
_SLEEP_CALLS = {"x86_64": ("35", "230"), "aarch64": ("101", "115")}.get(os.uname().machine, ())
"""The numbers of the system calls nanosleep and clock_nanosleep."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.001, 0.01


class Waker:
    """`pid` is a child of this process. Its id cannot be reused before it is reaped."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._lock = threading.Lock()
        self._is_enabled = bool(_SLEEP_CALLS) and hasattr(libc, "tgkill")

    @contextmanager
    def waking(self) -> Iterator[None]:
        """Wake pcscd again and again inside the `with`, since one look may come too early."""
        done = threading.Event()
        threading.Thread(target=self._wake_until, args=[done], daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def close(self) -> None:
        """Call this before reaping pcscd. No signal is sent after it."""
        with self._lock:
            self._is_enabled = False

    def _wake_until(self, done: threading.Event) -> None:
        pause = 0.0
        while self._is_enabled and not done.wait(pause):
            pause = min(max(2 * pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            with self._lock, suppress(OSError):
                if self._is_enabled:
                    self._wake()

    def _wake(self) -> None:
        status = self._status()
        is_ours = int(status["PPid"]) == os.getpid()  # /proc may be another namespace's.
        is_handled = int(status.get("SigCgt", "0"), 16) & (1 << (_SIGSETXID - 1))
        if not is_ours or not is_handled:
            return
        # Root in a container may see a thread's system call only as that thread's user.
        # Both calls affect this thread alone.
        libc.setfsgid(ctypes.c_uint(int(status["Gid"].split()[0])))
        libc.setfsuid(ctypes.c_uint(int(status["Uid"].split()[0])))
        if self._sleeping_threads():
            with self._stopped():
                for thread in self._sleeping_threads():
                    libc.tgkill(self._pid, thread, _SIGSETXID)

    @contextmanager
    def _stopped(self) -> Iterator[None]:
        os.kill(self._pid, signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, self._pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            yield
        finally:
            os.kill(self._pid, signal.SIGCONT)

    def _status(self) -> dict[str, str]:
        with open(f"/proc/{self._pid}/status", errors="replace") as lines:
            return {name: value for name, _, value in (line.partition(":") for line in lines)}

    def _sleeping_threads(self) -> list[int]:
        sleeping = []
        for thread in os.listdir(folder := f"/proc/{self._pid}/task"):
            with suppress(OSError), open(f"{folder}/{thread}/syscall") as call:
                if call.read().partition(" ")[0] in _SLEEP_CALLS:
                    sleeping.append(int(thread))
        return sleeping
