"""Runs other programs, and cieemu's command line as users run it."""

import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from glob import glob
from pathlib import Path

import pytest

from tests.support import acl, systems

DEADLINE = 90
CIEEMU = (sys.executable, "-m", "cieemu")
ROOT = Path(__file__).parents[2]
PYTEST_ADDOPTS = "-p no:schemathesis"
"""For each pytest that a test starts. That plugin is slow to load, and no test needs it."""


def missing(what):
    if os.environ.get("CI") == "true" and systems.IS_LINUX:
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


def need(*programs):
    for program in programs:
        if not shutil.which(program, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])):
            missing(program)


def _arguments(command):
    """Off Linux, a test is skipped if its program is missing, whether or not it says `need`."""
    if not systems.IS_LINUX:
        need(str(command[0]))
    return [str(part) for part in command]


def run(*command, status=0, text=True, **options):
    """`status=None` accepts any."""
    arguments = _arguments(command)
    options.setdefault("stdin", None if "input" in options else subprocess.DEVNULL)
    done = subprocess.run(arguments, capture_output=True, text=text, timeout=DEADLINE, **options)
    systems.skip_if_about_linux(done.stderr)
    assert status in (None, done.returncode), f"{arguments}\n{done.stdout}\n{done.stderr}"
    return done


def cli(*arguments, **options):
    done = run(*CIEEMU, *arguments, **options)
    assert "Traceback" not in done.stderr
    return done


def complaint(*arguments, **options):
    """The one message of a command that fails."""
    done = cli(*arguments, status=1, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line


def is_private(path):
    if sys.platform == "win32":
        return len(acl.trustees(path) - {"SY"}) == 1
    return path.stat().st_mode & 0o777 == 0o600


def until(condition):
    """Poll until the condition holds. Use it only for a change that nothing announces."""
    deadline, never = time.monotonic() + DEADLINE, threading.Event()
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        never.wait(0.02)
    return result


class Background(subprocess.Popen):
    """A process whose lines a test reads. It is killed at the deadline, or at the end."""

    def __init__(self, *command, deadline=DEADLINE, **options):
        options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT, **options}
        super().__init__(_arguments(command), stdout=subprocess.PIPE, text=True, **options)
        self._watchdog = threading.Timer(deadline, self.kill)
        self._watchdog.start()

    def line_with(self, text):
        seen = []
        for line in self.stdout:
            if text in line:
                return line.rstrip("\n")
            seen.append(line)
        systems.skip_if_about_linux(seen)
        raise AssertionError(f"no line has {text!r}: {seen}")

    def __exit__(self, *details):
        self._watchdog.cancel()
        self.kill()
        super().__exit__(*details)


def descendants(pid):
    children = []
    for listing in glob(f"/proc/{pid}/task/*/children"):  # noqa: PTH207 (Path's can raise here)
        with suppress(OSError):  # The thread has ended meanwhile.
            children += map(int, Path(listing).read_text().split())
    return children + [below for child in children for below in descendants(child)]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def verified_sod_content(*options):
    """Has OpenSSL verify the file `sod` against the file `csca`, both in the working folder."""
    verify = ("openssl", "cms", "-verify", "-binary", "-inform", "der")
    return run(*verify, "-in", "sod", "-CAfile", "csca", *options, text=False).stdout
