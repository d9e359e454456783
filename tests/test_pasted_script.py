import pytest

from cieemu.shell import steps


@pytest.mark.parametrize("line", ["update\xa0note\xa0text='a\xa0b'", "update note text=a\xa0b"])
def test_no_break_spaces_part_words_only_in_a_line_that_is_written_with_them(line):
    assert steps.parse(line, commands=["update"]).words == ["update", "note", "text=a\xa0b"]
