"""Signalling a process with all that it has started. Linux only."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from cieemu.readers.pcscd.namespaces import libc

_PR_SET_CHILD_SUBREAPER = 36
_STOPPED_OR_ENDED = set("TtZX")  # States of proc_pid_stat(5).
_STOP_TIMEOUT = 1
_POLL_INTERVAL = 0.001


def adopt_orphans() -> None:
    """From now on, a descendant whose parent ends becomes our child."""
    libc.prctl(_PR_SET_CHILD_SUBREAPER, 1)


def children(pid: int) -> set[int]:
    return {int(child) for text in _thread_files(pid, "children") for child in text.split()}


def send(pid: int, number: int) -> set[int]:
    """Signal a process and its descendants, as a shell script would not. Returns their ids."""
    with suppress(OSError):
        _freeze(pid)
    below = children(pid)
    with suppress(OSError):
        os.kill(pid, number)
        os.kill(pid, signal.SIGCONT)
    return {pid}.union(*(send(child, number) for child in below))


def _freeze(pid: int) -> None:
    """Stop a process so that it cannot fork. We poll, as only its parent is told of the stop."""
    os.kill(pid, signal.SIGSTOP)
    deadline = time.monotonic() + _STOP_TIMEOUT
    while not _states(pid) <= _STOPPED_OR_ENDED and time.monotonic() < deadline:
        time.sleep(_POLL_INTERVAL)


def _states(pid: int) -> set[str]:
    return {stat.rpartition(")")[2].split()[0] for stat in _thread_files(pid, "stat")}


def _thread_files(pid: int, name: str) -> list[str]:
    """Read the named /proc file of each thread. A thread may end while we read."""
    texts = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                texts.append((thread / name).read_text(errors="replace"))
    return texts
