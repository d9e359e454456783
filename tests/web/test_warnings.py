"""Warnings in the answer to an issue."""


def test_an_issue_answers_with_its_own_warnings(api):
    doubtful = api.post("/cards/0/issue", profile="cns", settings={"holder.surname": "#N/D"})
    assert doubtful["warnings"] == [
        "cns (setting): holder.surname: '#N/D' looks like the mark of a missing value"
    ]
    assert api.post("/cards/0/issue", profile="cns")["warnings"] == []
