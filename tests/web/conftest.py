import pytest

from tests.support.api import serving
from tests.support.probe import fresh


@pytest.fixture
def card():
    return fresh("cns")


@pytest.fixture
def api(card):
    with serving(card, fresh("cns")) as api:
        yield api
