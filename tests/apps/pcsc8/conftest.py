import pytest

from tests.support.pcsc8 import Pcsc8
from tests.support.probe import fresh


@pytest.fixture
def probe():
    return Pcsc8(fresh("pcsc8"))
