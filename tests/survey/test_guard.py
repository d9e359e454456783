"""A survey cannot change a card."""

import pytest
from click.testing import CliRunner

from cieemu.cli import program
from cieemu.errors import TerminalError
from cieemu.survey.guard import Forbidden, Guard
from tests.support.probe import fresh, raw
from tests.support.survey import Wire, findings

SELECT_MF = raw("00A40000023F00")
HARMFUL = {
    "verify": "0020001008 3131313131FFFFFF",
    "verify-without-data": "00200010",
    "change-code": "0024001002 3131",
    "unblock": "002C0310",
    "external-authenticate": "0082000308 0000000000000000",
    "internal-authenticate": "0088000008 0000000000000000",
    "general-authenticate": "1086000002 7C00",
    "manage-environment": "0022F303",
    "sign": "002A9E9A01 00",
    "update": "00D6000001 00",
    "erase": "000E0000",
    "put-data": "00DA016E01 00",
    "create": "00E0000001 00",
    "delete": "00E40000",
    "deactivate": "00040000",
    "generate": "0046000001 00",
    "proprietary-class": "80A40000023F00",
    "protected": "0CB0000000",
    "reader's-update": "FFD6000001 00",
    "no-command": "00A4",
}


@pytest.mark.parametrize("apdu", [*HARMFUL.values(), "00A40000021100", "00A40000023F0000"])
def test_a_command_that_is_not_listed_is_not_sent(apdu):
    wire = Wire(fresh("cns"))
    with pytest.raises(Forbidden, match="not on the survey's list"):
        Guard(wire, [SELECT_MF]).transmit(raw(apdu))
    assert wire.sent == []


@pytest.mark.parametrize("apdu", HARMFUL.values(), ids=HARMFUL)
def test_a_harmful_command_cannot_be_listed(apdu):
    with pytest.raises(Forbidden, match="may change a card"):
        Guard(Wire(fresh("cns")), [SELECT_MF, raw(apdu)])


def dry_run():
    result = CliRunner().invoke(program, ["survey", "--dry-run"])
    assert result.exit_code == 0
    return {line.split()[0] for line in result.output.splitlines()}


def test_the_dry_run_lists_only_selecting_and_reading():
    starts = {command[:4] for command in dry_run()}
    assert starts == {"00A4", "10A4", "00B0", "00C0", "00CA", "00CB", "0084", "FFCA"}


@pytest.mark.parametrize("profile", ["cns", "cie3"])
def test_a_survey_sends_only_what_the_dry_run_prints_and_changes_nothing(profile):
    wire = Wire(card := fresh(profile))
    before = card.dumps()
    findings(wire)
    sent = {apdu.hex().upper() for apdu in wire.sent if not apdu.startswith(raw("00C00000"))}
    assert sent
    assert sent <= dry_run()
    assert card.dumps() == before


@pytest.mark.parametrize("profile", ["muscle", "pcsc8", "cie2-blank"])
def test_another_card_is_refused_unchanged(profile):
    before = (card := fresh(profile)).dumps()
    with pytest.raises(TerminalError, match=r"^this card is neither a CNS nor a CIE 3\.0$"):
        findings(card)
    assert card.dumps() == before


def test_an_endless_answer_stops_the_survey():
    with pytest.raises(TerminalError, match="never ends"):
        findings(Wire(fresh("cns"), alter=lambda apdu, answer: raw("6110")))
