"""Running a user's command as a shell would, and outliving it to clean up. Linux only."""

import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from cieemu.cli.output import say

_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
_AWAITED = _STOPS | {signal.SIGCHLD}
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_SI_KERNEL = 0x80
_GRACE = 5
"""Seconds between a signal to stop and SIGKILL."""
_CANNOT_EXECUTE, _NOT_FOUND, _KILLED_BY = 126, 127, 128


@contextmanager
def signals_held() -> Iterator[None]:
    """Threads that start in here inherit the mask, so that only `run` takes these signals."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run(command: tuple[str, ...], env: Mapping[str, str]) -> int:
    """Returns the status to exit with."""
    if early := signal.sigtimedwait(_STOPS, 0):
        return _KILLED_BY + early.si_signo
    try:
        pid = os.posix_spawnp(command[0], command, env, setsigmask=(), setsigdef=_IGNORED_BY_PYTHON)
    except (FileNotFoundError, ValueError):
        say(f"{command[0]}: command not found")
        return _NOT_FOUND
    except OSError as error:
        say(f"{command[0]}: {os.strerror(error.errno or 0).lower()}")
        return _CANNOT_EXECUTE
    status = os.waitstatus_to_exitcode(_wait(pid))
    return status if status >= 0 else _KILLED_BY - status


def _wait(pid: int) -> int:
    stopping = False
    while not (ended := os.waitpid(pid, os.WNOHANG))[0]:
        info = signal.sigtimedwait(_AWAITED, _GRACE) if stopping else signal.sigwaitinfo(_AWAITED)
        if info is None:
            _signal_tree(pid, signal.SIGKILL)
        # Ctrl-C has reached the command too, which may well take it and carry on.
        elif info.si_signo in _STOPS and (
            info.si_code != _SI_KERNEL or info.si_signo == signal.SIGHUP
        ):
            _signal_tree(pid, info.si_signo)
            stopping = True
    return ended[1]


def _signal_tree(pid: int, number: int) -> None:
    """A shell script passes no signal on to what it has started."""
    children = []
    with suppress(OSError):
        os.kill(pid, signal.SIGSTOP)  # Or it could start another between the list and the signal.
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            children += listing.read_text().split()
    with suppress(OSError):
        os.kill(pid, number)
        os.kill(pid, signal.SIGCONT)
    for child in children:
        _signal_tree(int(child), number)
