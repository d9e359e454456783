import pytest

from tests.support.ias import Ias
from tests.support.probe import fresh


@pytest.fixture
def probe():
    ias = Ias(fresh("cie3"))
    ias.ok("00A4040C", "A00000000039")
    return ias
