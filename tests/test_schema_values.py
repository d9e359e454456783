from datetime import date

import pytest

from cieemu import schema


@pytest.mark.parametrize(
    "written",
    [
        "31/12/1980 00:00:00",
        "31.12.1980 0.00",
        "31/12/1980, 14:30",
        "1980-12-31T23:59:59.000Z",
        "1980-12-31 00:00:00+01:00",
    ],
)
def test_a_time_after_a_date_is_left_out(written):
    assert schema.day(written) == date(1980, 12, 31)


@pytest.mark.parametrize("written", ["31 Dec 1980", "31-dic-1980", "31 dicembre 1980"])
def test_a_month_may_have_its_name(written):
    assert schema.day(written) == date(1980, 12, 31)


@pytest.mark.parametrize("written", ["1/2/1980 12:00:00 AM", "1/2/1980 25:00", "1/2/80 00:00"])
def test_a_doubtful_date_with_a_time_is_refused(written):
    with pytest.raises(ValueError, match="expected a date"):
        schema.day(written)


@pytest.mark.parametrize("value", [3, "3", [3]])
def test_a_table_is_required_each_time(value):
    kind = dict[str, dict[str, int]]
    assert schema.structure({"read": {"enc": 1}}, kind) == {"read": {"enc": 1}}
    with pytest.raises(schema.Mistake, match=r"^expected a table"):
        schema.structure(value, kind)
    with pytest.raises(schema.Mistake, match=r"^read: expected a table"):
        schema.structure({"read": value}, kind)
