import logging

import pytest

pytest.register_assert_rewrite("tests.support")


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
