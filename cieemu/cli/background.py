"""Leaves a process running after its command has returned. Unix only."""

import json
import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TextIO

import click

from cieemu.errors import Error, ReaderError
from cieemu.readers import threads

Ready = Callable[[str], None]


def detach(work: Callable[[Ready], None], log: Path, lock: int) -> str:
    """Fork `work`, and return the text with which it reports ready, or raise its error.

    The child takes over the descriptor `lock`. What it says until then is passed on from `log`.
    """
    reading, writing = os.pipe()
    with log.open("w+", errors="replace") as said:
        if os.fork() == 0:
            os.close(reading)
            _be_child(work, log, lock, writing)
        os.close(lock)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            report = json.loads(pipe.read() or "{}")
        click.echo(said.read(), nl=False, err=True)
    if "ready" not in report:
        raise ReaderError(report.get("error", "the reader ended before it was ready"))
    return str(report["ready"])


def _be_child(work: Callable[[Ready], None], log: Path, lock: int, writing: int) -> NoReturn:
    status = 1
    with suppress(BaseException), os.fdopen(writing, "w") as pipe:
        try:
            os.setsid()
            _leave_caller(log, keep={lock, writing})
            work(lambda text: _report(pipe, ready=text))
            status = 0
        except (Error, click.ClickException) as error:
            _report(pipe, error=str(error))
        except Exception as error:
            if threads.is_refusal(error):
                _report(pipe, error=threads.REFUSAL)
            else:
                traceback.print_exc()
    os._exit(status)  # The stack above is the parent's to unwind.


def _report(pipe: TextIO, **report: str) -> None:
    """Raises if the parent has been interrupted, so that the child ends too."""
    with pipe:
        json.dump(report, pipe)


def _leave_caller(log: Path, keep: set[int]) -> None:
    """A caller that reads our output, or any other pipe of its own, waits until it is closed."""
    nothing, output = os.open(os.devnull, os.O_RDONLY), os.open(log, os.O_WRONLY | os.O_APPEND)
    standard = {0: nothing, 1: output, 2: output}
    for number, source in standard.items():
        os.dup2(source, number)
    for number in set(map(int, os.listdir("/proc/self/fd"))) - keep - standard.keys():  # noqa: PTH208
        with suppress(OSError):  # The listing's own descriptor is closed already.
            os.close(number)
