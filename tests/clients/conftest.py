import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import readers


@pytest.fixture(autouse=True)
def chosen_opensc(monkeypatch):
    """OPENSC_PREFIX names the installation of an OpenSC to test in place of the system's."""
    if prefix := os.environ.get("OPENSC_PREFIX"):
        tools = Path(prefix).resolve() / "bin"
        assert (tools / "pkcs11-tool").exists(), f"OPENSC_PREFIX: {tools} has no pkcs11-tool"
        monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)


@pytest.fixture(params=readers.KINDS)
def kind(request):
    return request.param


@pytest.fixture
def plug(kind, tmp_path):
    """Puts cards behind real pcscd, in each kind of reader in turn. Returns their OpenSC."""
    with ExitStack() as stack:
        yield lambda *cards: readers.OpenSC(
            stack.enter_context(readers.start(kind, *cards)), tmp_path
        )
