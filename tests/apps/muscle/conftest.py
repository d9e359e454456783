from functools import partial

import pytest

pytest.register_assert_rewrite("tests.apps.muscle.host")

from tests.apps.muscle.host import PIN, Host  # noqa: E402


@pytest.fixture(params=["1.2.1", "applet"])
def new_host(request):
    return partial(Host, request.param)


@pytest.fixture
def host(new_host):
    """Logged in with PIN 1."""
    host = new_host()
    host.verify_pin(PIN)
    return host
