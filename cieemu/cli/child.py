"""Running a user's command as a shell would, and outliving it to clean up. Linux only."""

import os
import signal
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from cieemu.cli import process_tree
from cieemu.cli.output import KILLED_BY_SIGNAL, say

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_SI_KERNEL = 0x80
_GRACE = 5
"""Seconds between a signal to stop and SIGKILL."""
_CANNOT_EXECUTE, NOT_FOUND = 126, 127


def _stop_signals() -> set[signal.Signals]:
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    return _STOP_SIGNALS - {signal.SIGHUP} if under_nohup else _STOP_SIGNALS


def _awaited() -> set[signal.Signals]:
    return {*_stop_signals(), signal.SIGCHLD}


@contextmanager
def signals_held() -> Iterator[None]:
    """Threads that start in here inherit the mask, so that only `run` takes these signals."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _awaited())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run(command: tuple[str, ...], env: Mapping[str, str]) -> int:
    """Returns the status to exit with."""
    if early := signal.sigtimedwait(_stop_signals(), 0):
        return KILLED_BY_SIGNAL + early.si_signo
    try:
        pid = os.posix_spawnp(command[0], command, env, setsigmask=(), setsigdef=_IGNORED_BY_PYTHON)
    except (FileNotFoundError, ValueError):
        say(f"{command[0]}: command not found")
        return NOT_FOUND
    except OSError as error:
        say(f"{command[0]}: {os.strerror(error.errno or 0).lower()}")
        return _CANNOT_EXECUTE
    status = os.waitstatus_to_exitcode(_wait(pid))
    return status if status >= 0 else KILLED_BY_SIGNAL - status


def _wait(pid: int) -> int:
    while not (ended := _reap({pid})):
        if _is_to_pass_on(info := signal.sigwaitinfo(_awaited())):
            return _stop(pid, info.si_signo)
    return ended[pid]


def _stop(pid: int, number: int) -> int:
    """Also ends the command's orphans: a shell can fork after the signal, or leave jobs behind."""
    our_own = process_tree.children(os.getpid()) - {pid}
    process_tree.adopt_orphans()
    deadline = time.monotonic() + _GRACE
    signalled: set[int] = set()
    statuses: dict[int, int] = {}
    while left := ({pid} | process_tree.children(os.getpid())) - our_own - statuses.keys():
        for child in left - signalled:
            signalled |= process_tree.send(child, number)
        if ended := _reap(left):
            statuses |= ended
        elif info := signal.sigtimedwait(_awaited(), max(0, deadline - time.monotonic())):
            if _is_to_pass_on(info) and number != signal.SIGKILL:
                number, signalled = info.si_signo, set()
        elif number == signal.SIGKILL and pid in statuses:
            break  # The remaining processes belong to another user, so we cannot kill them.
        else:
            number, signalled, deadline = signal.SIGKILL, set(), time.monotonic() + _GRACE
    return statuses[pid]


def _reap(children: set[int]) -> dict[int, int]:
    """Return the wait status of each child that has ended."""
    results = (os.waitpid(child, os.WNOHANG) for child in children)
    return {child: status for child, status in results if child}


def _is_to_pass_on(info: signal.struct_siginfo) -> bool:
    """Ctrl-C is not passed on: the terminal has sent it to the command, which may handle it."""
    from_keyboard = info.si_code == _SI_KERNEL and info.si_signo != signal.SIGHUP
    return info.si_signo in _STOP_SIGNALS and not from_keyboard
