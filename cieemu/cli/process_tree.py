"""Signalling a process with all that it has started. Linux only."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from cieemu.readers.pcscd.namespaces import libc

_PR_SET_CHILD_SUBREAPER = 36
_AT_REST = set("TtZX")
"""Stopped or ended, in proc_pid_stat(5)."""
_STOP_TIMEOUT = 1
_POLL_INTERVAL = 0.001


def adopt_orphans() -> None:
    """From now on, a descendant whose parent ends becomes our child."""
    libc.prctl(_PR_SET_CHILD_SUBREAPER, 1)


def children(pid: int) -> set[int]:
    return {int(child) for listing in _of_threads(pid, "children") for child in listing.split()}


def send(pid: int, number: int) -> set[int]:
    """Returns the tree's processes. A shell script would pass nothing on to them."""
    with suppress(OSError):
        _freeze(pid)
    below = children(pid)
    with suppress(OSError):
        os.kill(pid, number)
        os.kill(pid, signal.SIGCONT)
    return {pid}.union(*(send(child, number) for child in below))


def _freeze(pid: int) -> None:
    """Until it has really stopped, it can finish a fork. Only its parent is told when it has."""
    os.kill(pid, signal.SIGSTOP)
    deadline = time.monotonic() + _STOP_TIMEOUT
    while not _states(pid) <= _AT_REST and time.monotonic() < deadline:
        time.sleep(_POLL_INTERVAL)


def _states(pid: int) -> set[str]:
    return {stat.rpartition(")")[2].split()[0] for stat in _of_threads(pid, "stat")}


def _of_threads(pid: int, name: str) -> list[str]:
    """That file of each thread. Any of them may end meanwhile."""
    texts = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                texts.append((thread / name).read_text(errors="replace"))
    return texts
