"""A pytest plugin that fails the run if any refusal in apps/ or iso7816/ is reached by no test.

A refusal is a call of `Refusal`, of `refusing`, or of a function that returns a Refusal.
"""

import ast
import sys
from functools import wraps
from pathlib import Path

import pytest

from cieemu.iso7816.status import Refusal

ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = ("cieemu/apps", "cieemu/iso7816")
_DEPTH = 4
"""Frames from the making of a Refusal to its site. `refusing` and contextlib come between."""

_reached: set[tuple[str, int]] = set()


def unreached(sources, reached):
    """The file and line of each refusal none of whose lines is among those `reached`."""
    trees = {source: ast.parse(source.read_text()) for source in sources}
    makers = {"Refusal", "refusing"} | {
        node.name
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and getattr(node.returns, "id", None) == "Refusal"
    }
    return sorted(
        (source, call.lineno)
        for source, tree in trees.items()
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and _called_name(call) in makers
        if not any((str(source), line) in reached for line in _lines_of(call))
    )


def _called_name(call):
    return call.func.attr if isinstance(call.func, ast.Attribute) else getattr(call.func, "id", "")


def _lines_of(node):
    return range(node.lineno, node.end_lineno + 1)


def pytest_configure():
    initialise = Refusal.__init__

    @wraps(initialise)
    def initialise_and_record(refusal, *arguments, **keywords):
        frame = sys._getframe()
        for _ in range(_DEPTH):
            if frame := frame.f_back:
                _reached.add((frame.f_code.co_filename, frame.f_lineno))
            else:
                break
        initialise(refusal, *arguments, **keywords)

    Refusal.__init__ = initialise_and_record


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """Under xdist, the controller gathers what its workers reached."""
    _reached.update(map(tuple, getattr(node, "workeroutput", {}).get(__name__, ())))


def pytest_sessionfinish(session):
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput[__name__] = sorted(_reached)
        return
    sources = [source for package in _PACKAGES for source in (ROOT / package).rglob("*.py")]
    terminal = session.config.get_terminal_writer()
    for source, line in unreached(sources, _reached):
        terminal.write(
            f"\n{source.relative_to(ROOT)}:{line}: no test reaches this refusal", red=True
        )
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
