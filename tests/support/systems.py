"""A plugin that skips the tests which this operating system cannot run.

Mark a test `unix` or `linux`. One that needs pcscd, the `box` or another program needs no mark.
"""

import os
import sys

import pytest

from cieemu.errors import ReaderError

IS_LINUX = sys.platform == "linux"
NEEDS_LINUX = "a private pcscd needs Linux"
_HAS = {"unix": os.name == "posix", "linux": IS_LINUX}


def pytest_configure(config):
    config.addinivalue_line("markers", "unix: needs signals, fork, mode bits, a pty or a shell")
    config.addinivalue_line("markers", "linux: needs /proc, namespaces or another part of Linux")


def pytest_collection_modifyitems(items):
    for item in items:
        for system, is_here in _HAS.items():
            if not is_here and item.get_closest_marker(system):
                item.add_marker(pytest.mark.skip(reason=f"needs {system.title()}"))


def skip_if_about_linux(message):
    if not IS_LINUX and NEEDS_LINUX in str(message):
        pytest.skip(NEEDS_LINUX)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except ReaderError as error:
        skip_if_about_linux(error)
        raise


pytest_runtest_setup = pytest_runtest_call
