"""Questions to a card, and what is kept of its answers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from cieemu.card import Info
from cieemu.iso7816.apdu import CLA_CHAINING, MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.contactless import CLA_READER
from cieemu.iso7816.files import Answer as SelectAnswer
from cieemu.iso7816.files import Select
from cieemu.iso7816.status import SW
from cieemu.survey.guard import Guard
from cieemu.survey.pcsc import NotCarried

Keys = dict[str, Any]
"""Keys of a profile, as nested tables."""


class Question(NamedTuple):
    title: str
    command: Command
    keep: Callable[[bytes], bytes] | None = None
    """Gives the part of the answer that is safe to publish. Without it, only the length is kept."""
    is_standalone: bool = False
    """Whether the answer is the same whatever is selected, so that a fixed rule can give it."""
    gets_response: bool = True
    """Whether to fetch the rest of the answer after 61xx."""


class Answer(NamedTuple):
    status: int | None
    """None if the reader could not carry the command."""
    size: int = 0
    """The length of the data, for a question that keeps none of it."""
    kept: bytes = b""

    @property
    def is_ok(self) -> bool:
        return self.status == SW.OK

    def __str__(self) -> str:
        if self.status is None:
            return "no answer"
        if self.size:
            return f"{self.size} bytes and {self.status:04X}"
        return f"{self.kept.hex().upper()} {self.status:04X}".lstrip()


class Findings(NamedTuple):
    """All that a survey knows of a card. Nothing in it tells one card of a lot from another."""

    atr: bytes
    answers: dict[str, Answer]
    """By the titles of the questions."""

    def to(self, question: Question) -> Answer:
        return self.answers.get(question.title, Answer(None))


class Examination:
    """Asks questions through the guard, and notes the answers."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self.answers: dict[str, Answer] = {}

    def reset(self) -> None:
        self._guard.reset()

    def succeeds(self, question: Question) -> bool:
        """Sends a command that only prepares for others, and notes nothing."""
        return self._guard.send(question.command).status == SW.OK

    def ask(self, question: Question) -> Answer:
        response = self._guard.send(question.command, gets_response=question.gets_response)
        if question.keep:
            answer = Answer(response.status, kept=question.keep(response.data))
        else:
            answer = Answer(response.status, size=len(response.data))
        self.answers[question.title] = answer
        return answer

    def ask_transport(self, first_link: Question, last_link: Question, extended: Question) -> None:
        """These come last, as a reader that lacks extended APDUs may lose the card over one."""
        if self.ask(first_link).is_ok:
            self.ask(last_link)
        try:
            self.ask(extended)
        except NotCarried:
            self.answers[extended.title] = Answer(None)


class Questionnaire(NamedTuple):
    """How to survey one kind of card."""

    title: str
    profiles: Sequence[str]
    """Those whose chips are compared with the card. Of equally near chips, the first is taken."""
    questions: Sequence[Question]
    """The fixed list."""
    examine: Callable[[Examination], bool]
    """Returns False, as early as it can, for a card of another kind."""
    propose: Callable[[Findings, Info], Iterator[Keys]]
    """Yields changes that may make one of our chips answer as the card did."""


UID = Question(
    "the UID, to take it out of the ATR", Command(CLA_READER, Ins.GET_DATA, 0, 0, le=MAX_SHORT_LE)
)


def select(mode: int, name: bytes, answer: int = SelectAnswer.FCI) -> Command:
    le = None if answer == SelectAnswer.NOTHING else MAX_SHORT_LE
    return Command(0, Ins.SELECT, mode, answer, name, le)


def read(offset: int, le: int) -> Command:
    return Command.of(Ins.READ_BINARY, offset, le=le)


def chained_select(name: bytes) -> tuple[Question, Question]:
    """The two links of a SELECT by name."""
    first = Command(CLA_CHAINING, Ins.SELECT, Select.BY_NAME, SelectAnswer.FCI, name[:1])
    last = Command(0, Ins.SELECT, Select.BY_NAME, SelectAnswer.FCI, name[1:])
    return Question("a chain's first link", first), Question("a chain's last link", last)
