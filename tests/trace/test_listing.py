"""`cieemu trace`: the one-line view, the filters and --follow; and what a recorder keeps."""

import gc
import json
import weakref
from pathlib import Path

import pytest
from click.testing import CliRunner

import cieemu
from cieemu import terminal
from cieemu.cli import trace_listing
from cieemu.cli.trace import trace
from cieemu.trace.recording import Recorder
from cieemu.trace.report import FailureReport
from tests.support.probe import fresh

WRONG_PIN = "0020001008" + "39" * 8
CHALLENGE = "0084000008"
REFUSAL = "6300  VERIFY pin: PIN 10 does not match; tries left: 2"


@pytest.fixture
def login(folder):
    card = fresh("cns")
    with cieemu.Trace("t.jsonl", card):
        card.reset()
        card.reset()
        for command in ("00A408000411001102", "00B0000010", WRONG_PIN, "00A40000021234", CHALLENGE):
            card.transmit(command)
    return "t.jsonl"


def printed(*arguments):
    result = CliRunner().invoke(trace, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def complaint(*arguments):
    with pytest.raises(cieemu.Error) as caught:
        printed(*arguments)
    return str(caught.value)


def without_times(output):
    return [(line[:5].strip(), line[15:].strip()) for line in output.splitlines()]


def test_the_brief_view_names_targets_without_the_card(login):
    lines = without_times(printed(login, "--brief"))
    assert lines[1:5] == [
        ("", "Reset of card 0"),
        ("1", "9000  SELECT FILE EF_Dati_personali"),
        ("2", "9000  READ BINARY EF_Dati_personali"),
        ("3", REFUSAL),
    ]
    assert lines[5][1].startswith("6A82  SELECT FILE 1234: ")
    assert len(lines) == 7


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        (["--refusals"], ["3", "4"]),
        (["--name", "select"], ["1", "4"]),
        (["--name", "select", "--name", "Read Binary"], ["1", "2", "4"]),
        (["--name", "select", "--refusals"], ["4"]),
        (["--name", "nothing"], []),
    ],
)
@pytest.mark.parametrize("view", [[], ["--brief"]])
def test_filters_keep_the_numbers(login, view, options, numbers):
    lines = printed(login, *view, *options).splitlines()
    assert [line.split()[0] for line in lines if not line.startswith(" ")] == numbers


def test_a_trace_without_targets_opens_whole(login):
    records = [json.loads(line) for line in Path(login).read_text().splitlines()]
    older = [{key: value for key, value in each.items() if key != "target"} for each in records]
    Path("old.jsonl").write_text("".join(json.dumps(each) + "\n" for each in older))
    assert printed("old.jsonl") == printed(login)
    assert "SELECT FILE 11001102" in printed("old.jsonl", "--brief")


def test_a_filter_is_not_ignored_by_an_export(login):
    assert "--refusals" in complaint(login, "--refusals", "--pcap", "t.pcap")
    assert not Path("t.pcap").exists()


def test_follow_waits_for_the_rest_of_a_line(login, monkeypatch):
    whole = Path(login).read_bytes()
    Path(login).write_bytes(whole[:-30])
    pieces = [whole[-10:], whole[-30:-10]]

    def grow():
        if not pieces:
            raise KeyboardInterrupt
        with Path(login).open("ab") as file:
            file.write(pieces.pop())

    monkeypatch.setattr(trace_listing, "_wait", grow)
    lines = without_times(printed(login, "--follow", "--brief"))
    assert lines[-1] == ("5", "9000  GET CHALLENGE")


def test_follow_ends_when_the_trace_is_replaced(login, monkeypatch):
    monkeypatch.setattr(trace_listing, "_wait", lambda: cieemu.Trace(login, fresh("cns")).close())
    message = complaint(login, "--follow", "--name", "nothing")
    assert "another trace has replaced it" in message


def test_protocols_are_told_by_their_steps(folder):
    card = fresh("cie3")
    with cieemu.Trace("t.jsonl", card):
        terminal.read(card)
    output = printed("t.jsonl", "--brief")
    for text in (
        "(PACE: nonce)",
        "(PACE: mapping)",
        "(PACE: key agreement)",
        "(PACE: tokens)",
        "(Device authentication: key agreement)",
        "(Device authentication: terminal's certificate, SM)",
        "(Device authentication: card's proof, SM)",
        "(Chip Authentication: key agreement, SM)",
        "(Terminal Authentication: terminal's proof, SM)",
        "VERIFY pin (SM)",
        "READ BINARY DG2 (SM)",
    ):
        assert text in output


def test_a_recorder_frees_a_card_that_nobody_holds():
    records = []
    with Recorder(records.append) as recorder:
        kept, dropped = fresh("cns"), fresh("cns")
        recorder.follow(kept, dropped)
        reference = weakref.ref(dropped)
        del dropped
        gc.collect()
        assert reference() is None
        recorder.follow(fresh("cns"), kept)
        kept.reset()
    kept.reset()
    assert [record.card for record in records] == [0, 1, 2, 0]


def test_a_failure_report_leads_with_refusals_however_early():
    card, report = fresh("cns"), FailureReport(size=10)
    with Recorder(report.add) as recorder:
        recorder.follow(card)
        for command in (WRONG_PIN, *[CHALLENGE] * 20):
            card.transmit(command)
    (title, refusals), (_, exchanges) = report.sections()
    assert title == "cieemu: refusals"
    assert refusals.splitlines() == [
        "The card refused 1 of 21 commands.",
        f"1       0.000  {REFUSAL}",
    ]
    assert exchanges.startswith("12    GET CHALLENGE")
