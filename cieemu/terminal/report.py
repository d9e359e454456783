"""What a terminal finds on a card."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

from attrs import define, field, frozen

from cieemu.errors import TerminalError


class Outcome(Enum):
    PASSED = auto()
    FAILED = auto()
    SKIPPED = auto()


@frozen
class Check:
    name: str
    outcome: Outcome
    detail: str = ""


@define
class Report:
    data: dict[str, str] = field(factory=dict)
    """What the card says of its holder and itself."""
    checks: list[Check] = field(factory=list)
    photo: bytes | None = field(default=None, repr=False)
    """As JPEG 2000."""

    @property
    def ok(self) -> bool:
        return not self.failed

    @property
    def failed(self) -> list[str]:
        return [check.name for check in self.checks if check.outcome is Outcome.FAILED]

    def passed(self, name: str) -> bool:
        return any(check.name == name and check.outcome is Outcome.PASSED for check in self.checks)

    @contextmanager
    def check(self, name: str) -> Iterator[None]:
        """Passes unless the block raises. A ValueError is how parsers refuse a card's data."""
        try:
            yield
        except (TerminalError, ValueError) as error:
            self.checks.append(Check(name, Outcome.FAILED, str(error)))
        else:
            self.checks.append(Check(name, Outcome.PASSED))

    def skip(self, why: str, *names: str) -> None:
        self.checks += [Check(name, Outcome.SKIPPED, why) for name in names]

    def needs(self, earlier: str, *names: str) -> bool:
        """Whether an earlier check passed. If not, the checks named are skipped."""
        if not (passed := self.passed(earlier)):
            self.skip(f"needs the check {earlier!r}", *names)
        return passed


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise TerminalError(complaint)
