import pytest

from tests.support.mrtd import Mrtd
from tests.support.probe import fresh


@pytest.fixture
def probe():
    return Mrtd(fresh("cie3", issued="2030-01-01"))
