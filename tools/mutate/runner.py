"""A pytest plugin that tries each mutant on the tests that can notice it.

The tests run once as they are, to learn which lines each of them reaches. Each mutant then gets a
forked process, in which only its function is replaced. No file is ever changed.
"""

import gc
import importlib
import os
import resource
import signal
import sys
import time
from collections import defaultdict
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

from tools.mutate.mutants import Mutant, mutants_of

_SPARE_SECONDS = 10
"""Of processor time, beyond what a test took while it was traced."""
_MOST_MEMORY = 4 << 30
_CRASHED = 70


class Outcome(Enum):
    """By the exit code of the mutant's process."""

    SURVIVED = 0
    KILLED = 1
    STALLED = 2
    """No test failed, but one ran out of time."""


class _Stall(BaseException):
    """Not an Exception, which the chip would catch."""


class Runner:
    def __init__(self, modules: dict[str, Path]) -> None:
        self.outcomes: list[tuple[Mutant, Outcome]] = []
        self.failing: list[str] = []
        """The tests that fail without any mutant, and so are left out."""
        self._modules = modules
        self._files = set(map(str, modules.values()))
        self._reaching = defaultdict(set)
        self._raising = defaultdict(set)
        self._seconds = {}
        self._is_mutated = self._has_stalled = False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        mutants = []
        for name, source in self._modules.items():
            importlib.import_module(name)
            mutants += mutants_of(source)
        for test in session.items:
            self._survey(test)
        functions = self._live_functions()
        gc.freeze()
        running = {}
        for mutant in mutants:
            if len(running) == os.cpu_count():
                self._collect_one(running)
            if (child := os.fork()) == 0:
                self._try_and_exit(mutant, functions)
            running[child] = mutant
        while running:
            self._collect_one(running)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self._is_mutated and call.excinfo and not call.excinfo.errisinstance(_Stall):
            os._exit(Outcome.KILLED.value)

    def _end_stalled_test(self, *_):
        self._has_stalled = True
        raise _Stall

    def _survey(self, test):
        lines, raises = set(), set()

        def on_event(frame, event, _):
            place = frame.f_code.co_filename, frame.f_lineno
            (raises if event == "exception" else lines).add(place)
            return on_event

        start = time.process_time()
        sys.settrace(
            lambda frame, *_: on_event if frame.f_code.co_filename in self._files else None
        )
        reports = runtestprotocol(test, log=False)
        sys.settrace(None)
        if any(report.failed for report in reports):
            self.failing.append(test.nodeid)
        elif all(report.passed for report in reports):
            self._seconds[test] = time.process_time() - start
            for place in lines:
                self._reaching[place].add(test)
            for place in raises:
                self._raising[place].add(test)

    def _live_functions(self):
        functions = defaultdict(list)
        for found in gc.get_objects():
            if type(found) is FunctionType and found.__code__.co_filename in self._files:
                functions[_identity(found.__code__)].append(found)
        return functions

    def _tests_for(self, mutant):
        """The likeliest first: those in which an exception passed the line, then the quickest."""
        place = str(mutant.path), mutant.decisive_line
        return sorted(
            self._reaching[place],
            key=lambda test: (test not in self._raising[place], self._seconds[test]),
        )

    def _try_and_exit(self, mutant, functions):
        try:
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
            for code in _codes(mutant.compile()):
                # Closures that were made on import hold the code of inner functions.
                if code.co_name != "<lambda>":
                    for function in functions[_identity(code)]:
                        function.__code__ = code
            self._is_mutated = True
            signal.signal(signal.SIGPROF, self._end_stalled_test)
            for test in self._tests_for(mutant):
                signal.setitimer(signal.ITIMER_PROF, self._seconds[test] + _SPARE_SECONDS)
                runtestprotocol(test, log=False)
            os._exit((Outcome.STALLED if self._has_stalled else Outcome.SURVIVED).value)
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(_CRASHED)

    def _collect_one(self, running):
        child, status = os.wait()
        mutant, code = running.pop(child), os.waitstatus_to_exitcode(status)
        if code == _CRASHED:
            raise RuntimeError(f"cannot try the mutant {mutant.name} of {mutant.path}")
        self.outcomes.append((mutant, Outcome(code)))


def _codes(code):
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes(constant)


def _identity(code):
    return code.co_filename, code.co_qualname, code.co_firstlineno
