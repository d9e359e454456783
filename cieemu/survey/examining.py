"""Finding out what kind of card this is, and how it answers."""

from cieemu import registry
from cieemu.errors import TerminalError
from cieemu.registry import built_in
from cieemu.survey import privacy
from cieemu.survey.guard import Guard, Link
from cieemu.survey.questions import UID, Examination, Findings, Question, Questionnaire


def questionnaires() -> list[Questionnaire]:
    """Plugins are left out, so that installing one cannot add to the list of commands."""
    return [registry.load(kind.survey) for kind in built_in.KINDS if kind.survey]


def fixed_list() -> list[Question]:
    """Every command that a survey may send, apart from GET RESPONSE."""
    return [UID, *(question for each in questionnaires() for question in each.questions)]


def examine(link: Link) -> tuple[Questionnaire, Findings]:
    guard = Guard(link, (question.command.encode() for question in fixed_list()))
    atr = guard.reset()
    if privacy.is_contactless(atr):
        atr = privacy.atr(atr, uid=guard.send(UID.command).data)
    for questionnaire in questionnaires():
        examination = Examination(guard)
        if questionnaire.examine(examination):
            return questionnaire, Findings(atr, examination.answers)
    titles = " nor a ".join(each.title for each in questionnaires())
    raise TerminalError(f"this card is neither a {titles}")
