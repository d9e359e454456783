"""The checks on the tests must themselves be able to fail."""

from tools import refusals
from tools.mutate.mutants import mutants_of

GUARDED = """\
def never() -> Refusal:
    return Refusal(1, "never")

def read(session, size):
    session.require()
    if session.is_closed or not 0 < size < 9:
        raise Refusal(
            2, "too long"
        )
    with refusing():
        session.count += 1
    raise never()
"""


def test_each_form_of_refusal_must_be_reached(tmp_path):
    source = tmp_path / "guarded.py"
    source.write_text(GUARDED)
    unreached = refusals.unreached([source], reached={(str(source), 8)})
    assert [line for _, line in unreached] == [2, 10, 12]


def test_each_form_of_guard_has_a_mutant(tmp_path):
    source = tmp_path / "guarded.py"
    source.write_text(GUARDED)
    assert {mutant.change.description for mutant in mutants_of(source)} == {
        "remove `session.require()`",
        "drop `session.is_closed`",
        "drop `not 0 < size < 9`",
        "drop `0 < size`",
        "drop `size < 9`",
        "move `0 < size` by one",
        "move `size < 9` by one",
        "remove `raise Refusal(2, 'too long')`",
        "remove `refusing()`",
        "remove `session.count += 1`",
        "remove `raise never()`",
    }
