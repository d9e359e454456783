import pytest

from tests.support.cie2 import Blank
from tests.support.probe import fresh


@pytest.fixture
def probe():
    return Blank(fresh("cie2-blank"))


@pytest.fixture
def cns():
    return Blank(fresh("cns"))
