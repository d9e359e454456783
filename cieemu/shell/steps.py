"""The lines that the shell runs, typed or from a script. Scripts for scriptor are valid too."""

import re
import shlex
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cieemu import schema

EXPECT = "=>"
_STATUS_DIGITS = 4
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


class Step(NamedTuple):
    line: int
    words: list[str]
    """A command of the shell and its arguments, or none for an APDU."""
    apdu: bytes
    expected: str | None

    def is_met_by(self, answer: bytes) -> bool:
        """If only a status word is expected, any data may come before it."""
        assert self.expected
        pattern = self.expected.replace("*", ".*")
        if len(self.expected) == _STATUS_DIGITS:
            pattern = ".*" + pattern
        return re.fullmatch(pattern, answer.hex().upper()) is not None


def parse(line: str, commands: Collection[str], number: int = 0) -> Step | None:
    """None for a line with nothing to run. Raises ValueError."""
    lexer = shlex.shlex(re.sub(rf"\s*{EXPECT}", f" {EXPECT} ", line), posix=True)
    lexer.whitespace_split, lexer.escape = True, ""  # Windows paths have backslashes.
    if _NO_BREAK_SPACE in line.lstrip(" \t").partition(" ")[0]:  # As copied from a web page.
        lexer.whitespace += _NO_BREAK_SPACE
    try:
        words = list(lexer)
    except ValueError:
        raise ValueError("a quote is left open") from None
    expected = None
    if EXPECT in words:
        words, expected = words[: words.index(EXPECT)], _pattern(words[words.index(EXPECT) + 1 :])
        if not words:
            raise ValueError(f"{EXPECT} goes after a command")
    if not words:
        return None
    if words[0].lower() in commands:
        return Step(number, [words[0].lower(), *words[1:]], b"", expected)
    if not re.fullmatch("(0x)?[0-9a-f:]+", words[0].lower()):
        raise ValueError(
            f"there is no command {words[0]!r}; {schema.suggestion(words[0], commands)}"
        )
    return Step(number, [], schema.hexadecimal(" ".join(words)), expected)


def _pattern(words: list[str]) -> str:
    pattern = re.sub("[X?]", ".", "".join(words).upper().replace(":", ""))
    if not re.fullmatch(r"[0-9A-F.]*\*?[0-9A-F.]*", pattern) or not pattern:
        raise ValueError(f"after {EXPECT} comes hex, with . for any digit and one * for any run")
    return pattern


def joined(text: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers. One that ends in a backslash goes on in the next."""
    start, parts = 1, []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        parts.append(line.rstrip().removesuffix("\\"))
        if not line.rstrip().endswith("\\") or line.lstrip().startswith("#"):
            yield start, " ".join(parts)
            start, parts = number + 1, []
