import pytest

from cieemu.iso7816.apdu import Command
from cieemu.iso7816.dispatch import Data, Row, Table
from cieemu.iso7816.status import Refusal


@pytest.fixture
def table():
    return Table(
        [0x00, 0x80],
        Row("any parameters", ins=0x10),
        Row("exact parameters", ins=0x10, p1p2=0x0102),
        Row("restricted", ins=0x20, p1={1, 2}, p2={3}, classes={0x00}),
        Row("proprietary", ins=0x30, classes={0x80}),
    )


def command(header):
    return Command.parse(bytes.fromhex(header))


@pytest.mark.parametrize(
    ("header", "handler"),
    [
        ("00100000", "any parameters"),
        ("80100102", "exact parameters"),
        ("00200203", "restricted"),
        ("80300000", "proprietary"),
    ],
)
def test_a_header_finds_its_row(table, header, handler):
    assert table.handler(command(header)) == table.row(command(header)).handler == handler


@pytest.mark.parametrize(
    ("header", "status"),
    [("00400000", 0x6D00), ("00300000", 0x6E00), ("00200003", 0x6A86), ("00200100", 0x6A86)],
)
def test_a_header_without_a_row_is_refused(table, header, status):
    with pytest.raises(Refusal) as refused:
        table.handler(command(header))
    assert refused.value.status == status


@pytest.mark.parametrize(("rule", "data"), [(Data.REQUIRED, b""), (Data.FORBIDDEN, b"\x01")])
def test_a_data_field_that_breaks_the_row_s_rule_is_refused(rule, data):
    with pytest.raises(Refusal) as refused:
        Row("handler", ins=0x10, data=rule).check_data(data)
    assert refused.value.status == 0x6700
