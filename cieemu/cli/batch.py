"""`cieemu new` for many cards, on all cores."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from multiprocessing import parent_process
from pathlib import Path
from typing import NamedTuple, TypeVar

import click

from cieemu import image
from cieemu.card import Card
from cieemu.cli.cards import Issuing
from cieemu.errors import Error, ProfileError
from cieemu.issuing import factory
from cieemu.issuing.holder_list import Row
from cieemu.pki.authority import Authority

Work = TypeVar("Work")
Result = TypeVar("Result")
_MISTAKES_SHOWN = 20


class Issued(NamedTuple):
    file: str
    serial: str
    fiscal_code: str
    holder: str


def issue(
    profile: str, rows: Sequence[Row], folder: Path, issuing: Issuing, force: bool
) -> list[Issued]:
    """Nothing is written until every row has passed a dry run."""
    factory.summary(profile)  # A mistake in the profile is reported once.
    paths = [folder / f"{number:04}.card" for number in range(1, len(rows) + 1)]
    if not force:
        for path in paths:
            image.require_absent(path)
    with _pool(len(rows)) as pool:
        mistakes = list(filter(None, _map(pool, "Checking", partial(_mistake, profile), rows)))
        causes = {mistake.partition(": ")[2] for mistake in mistakes}
        if len(mistakes) == len(rows) and len(causes) == 1:  # A shared setting is at fault.
            del mistakes[1:]
        if more := mistakes[_MISTAKES_SHOWN:]:
            mistakes[_MISTAKES_SHOWN:] = [f"and {len(more)} more"]
        if mistakes:
            raise ProfileError("\n".join(mistakes))
        with image.writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        issuing = issuing._replace(authority=issuing.authority or str(folder / "authority"))
        jobs = list(zip(paths, rows, strict=True))
        return _map(pool, "Issuing", partial(_issue, profile, issuing), jobs)


def _mistake(profile: str, row: Row) -> str | None:
    if row.mistake:
        return f"{row.place}: {row.mistake}"
    try:
        factory.dry_run(profile, row.settings)
    except Error as error:
        return f"{row.place}: {str(error).removeprefix(f'{profile} (setting): ')}"
    return None


def _issue(profile: str, issuing: Issuing, job: tuple[Path, Row]) -> Issued:
    path, row = job
    seed = issuing.seed and f"{issuing.seed}/{path.stem}"
    card = Card(factory.issue(profile, row.settings, seed, _authority(issuing)))
    card.save(path)
    if (holder := card.info.holder) is None:
        return Issued(str(path), card.info.serial, "", "")
    name = f"{holder.given_name} {holder.surname}"
    return Issued(str(path), card.info.serial, holder.fiscal_code, name)


@cache
def _authority(issuing: Issuing) -> Authority:
    return Authority(issuing.authority, seed=issuing.seed)


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    pool = ProcessPoolExecutor(min(cores or 1, jobs), initializer=_follow_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _map(
    pool: ProcessPoolExecutor, label: str, work: Callable[[Work], Result], jobs: Sequence[Work]
) -> list[Result]:
    results = pool.map(work, jobs)
    if not sys.stderr.isatty():
        return list(results)
    with click.progressbar(results, len(jobs), label, show_pos=True, file=sys.stderr) as bar:
        return list(bar)


def _follow_parent() -> None:
    """Make a worker ignore Ctrl-C, and end when its parent ends, even by SIGKILL."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
