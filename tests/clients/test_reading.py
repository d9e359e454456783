import pytest

from cieemu import terminal
from tests.support import readers
from tests.support.probe import fresh


@pytest.mark.parametrize("access", ["pace", "bac"])
def test_a_whole_cie3_through_pcscd(kind, access):
    card = fresh("cie3")
    with readers.start(kind, card) as reader, readers.Pyscard(reader) as client:
        client.ask("connect")
        report = terminal.read(card, through=client, access=access)
        assert client.transmit(bytes.fromhex("FFCA000000"))[0] == 0x08
    assert (report.failed, report.data["fingerprints"]) == ([], "2")
