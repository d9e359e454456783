import logging
import os
import sys
import sysconfig

import hypothesis
import pytest

from tools.sandbox import Sandbox

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.systems"]
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")
# Examples and guides call `cieemu` and `pytest` by name.
os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])


@pytest.fixture(autouse=True)
def no_bugs(caplog):
    """A card answers 6F00 to a bug and carries on. No test may."""
    yield
    records = caplog.get_records("call")
    assert not [record.getMessage() for record in records if record.levelno >= logging.ERROR]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def box():
    """A loopback and a /run/pcscd of the test's own."""
    if sys.platform != "linux":
        pytest.skip("namespaces need Linux")
    try:
        sandbox = Sandbox().__enter__()
    except OSError as error:
        pytest.skip(f"this host allows no namespaces: {error}")
    yield sandbox
    sandbox.__exit__()
