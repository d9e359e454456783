"""Timing, and the lines of the report."""

import statistics
import time
from typing import NamedTuple


class Timing(NamedTuple):
    median: float
    spread: float
    """The interquartile range."""

    @classmethod
    def of(cls, samples):
        low, median, high = statistics.quantiles(samples, n=4)
        return cls(median, high - low)

    def __str__(self):
        scale, unit = (1e6, "µs") if self.median < 1e-3 else (1e3, "ms")
        return f"{self.median * scale:.1f} ± {self.spread * scale / 2:.1f} {unit}"


def once(work, batch=1):
    """A batch is for work so short that reading the clock would show."""
    start = time.perf_counter()
    for _ in range(batch):
        work()
    return (time.perf_counter() - start) / batch


def timed(work, count):
    work()
    return Timing.of([once(work) for _ in range(count)])


def side_by_side(ours, theirs, count, batch=1):
    """Time the two in turns, so that a busy moment slows both."""
    ours()
    theirs()
    samples = [(once(ours, batch), once(theirs, batch)) for _ in range(count)]
    return [Timing.of(each) for each in zip(*samples, strict=True)]


def line(work, ours, against, result, target, met):
    verdict = "met" if met else "MISSED"
    print(f"| {work} | {ours} | {against} | {result} | {target}: {verdict} |", flush=True)


def faster(work, ours, theirs, name, times):
    ratio = theirs.median / ours.median
    line(work, ours, f"{name}: {theirs}", f"{ratio:.1f} times faster", times, ratio >= times)


def within(work, ours, theirs, name, times):
    ratio = ours.median / theirs.median
    line(work, ours, f"{name}: {theirs}", f"{ratio:.2f} times", times, ratio <= times)


def under(work, ours, seconds):
    line(work, ours, "", "", f"{seconds * 1000:g} ms", ours.median <= seconds)
