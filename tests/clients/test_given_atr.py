"""An ATR from a profile, through real pcscd."""

import pytest

from tests.support import host, readers
from tests.support.probe import fresh

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("atr", "is_contactless"),
    [
        pytest.param("3BFF1800FFC10A31FE55006B0508C805011101434E531031800C", False, id="TC2"),
        pytest.param("3BDF18008131FE7D006B020C0182011101434E53103180FC", False, id="no TB1"),
        pytest.param("3BFF9600FF8131FE55006B02090403010101434E5310318014", False, id="fast"),
        pytest.param("3B024142", False, id="T=0"),
        pytest.param("3B80800101", True, id="contactless"),
    ],
)
def test_a_client_sees_the_atr_and_talks_to_the_card(plug, atr, is_contactless):
    host.need("opensc-tool")
    card = fresh("cie2-blank", atr=atr, **{"interface.contactless": is_contactless})
    opensc = plug(card)
    shown = opensc.run("opensc-tool", "--atr").stdout
    assert shown.strip().replace(":", "").upper() == atr
    with readers.Pyscard(opensc.reader) as client:
        client.ask("connect")
        assert client.ask("transmit", "00A4000C023F00") == "9000"
        assert client.ask("transmit", "FFCA000000")[-4:] == ("9000" if is_contactless else "6E00")
