from contextlib import ExitStack

import pytest

from tests.support import readers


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
