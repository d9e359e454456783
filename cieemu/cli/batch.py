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
from cieemu.issuing import doubts, factory
from cieemu.issuing.holder_list import Row
from cieemu.pki.authority import Authority

Work = TypeVar("Work")
Result = TypeVar("Result")
_MESSAGES_SHOWN = 20


class Issued(NamedTuple):
    file: str
    serial: str
    fiscal_code: str
    holder: str


class _Findings(NamedTuple):
    mistakes: list[str]
    warnings: list[str]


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
        _check(profile, rows, issuing, pool)
        with image.writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        issuing = issuing._replace(authority=issuing.authority or str(folder / "authority"))
        jobs = list(zip(paths, rows, strict=True))
        return _map(pool, "Issuing", partial(_issue, profile, issuing), jobs)


def _check(profile: str, rows: Sequence[Row], issuing: Issuing, pool: ProcessPoolExecutor) -> None:
    found = _map(pool, "Checking", partial(_findings, profile), rows)
    shared = _Findings([], [])
    if any(each.mistakes or each.warnings for each in found):
        shared = _findings(profile, Row("", issuing.overrides()))
    for warning in _messages(profile, rows, [each.warnings for each in found], shared.warnings):
        doubts.report(warning)
    if mistakes := _messages(profile, rows, [each.mistakes for each in found], shared.mistakes):
        raise ProfileError("\n".join(mistakes))


def _findings(profile: str, row: Row) -> _Findings:
    if row.mistake:
        return _Findings([row.mistake], [])
    try:
        return _Findings([], [*row.warnings, *factory.dry_run(profile, row.settings)])
    except Error as error:
        return _Findings([str(error)], list(row.warnings))


def _messages(
    profile: str, rows: Sequence[Row], found: list[list[str]], shared: list[str]
) -> list[str]:
    """Gives each finding its row, unless the profile or --set causes it in all of them."""
    general = [each for each in shared if all(each in of_row for of_row in found)]
    messages = general + [
        f"{row.place}: {each.removeprefix(f'{profile} (setting): ')}"
        for row, of_row in zip(rows, found, strict=True)
        for each in of_row
        if each not in general
    ]
    if more := messages[_MESSAGES_SHOWN:]:
        messages[_MESSAGES_SHOWN:] = [f"and {len(more)} more"]
    return messages


def _issue(profile: str, issuing: Issuing, job: tuple[Path, Row]) -> Issued:
    path, row = job
    seed = issuing.seed and f"{issuing.seed}/{path.stem}"
    with doubts.collected():  # The dry run has reported them.
        card = Card(factory.issue(profile, row.settings, seed, _authority(issuing)))
    card.save(path)
    if (holder := card.info.holder) is None:
        return Issued(str(path), card.info.serial, "", "")
    name = f"{holder.given_name} {holder.surname}".strip()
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
