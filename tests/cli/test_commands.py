import json
import os

import pytest

import cieemu
from tests.support import host
from tests.support.host import CIEEMU, cli, complaint

WRONG_PIN = "00 20 00 10 08 30:30:30:30:30:30:30:30"


def test_new_then_show(folder):
    cli("new", "cns", "-o", "a.card", "--set", "pin=00123456", "--set", "holder.surname=[b]Verdi")
    shown = json.loads(cli("show", "a.card", "--json").stdout)
    assert (shown["profile"], shown["pin"], shown["puk"]) == ("cns", "00123456", "87654321")
    assert shown["atr"] == "3BFF1800008131FE45006B04050100011101434E5310318069"
    text = cli("show", "a.card").stdout
    for expected in (shown["serial"], "[b]Verdi", "3F00/1100/1102", "3 of 3 tries"):
        assert expected in text


def test_new_overwrites_only_by_force(folder):
    (folder / "a.card").write_text("precious")
    assert "exists already" in complaint("new", "cns", "-o", "a.card")
    assert (folder / "a.card").read_text() == "precious"
    cli("new", "cie2", "-o", "a.card", "--force")
    assert cieemu.load("a.card").info.profile == "cie2"


def test_apdu_prints_a_line_for_each_answer_and_stores_changes(folder):
    cli("new", "cns", "-o", "a.card")
    assert cli("apdu", "a.card", "--discard", *[WRONG_PIN] * 3).stdout == "6300\n" * 3
    lines = cli(
        "apdu", "a.card", WRONG_PIN, "reset", WRONG_PIN, "00a4080c0412001202", "00b0000000"
    ).stdout.split()
    assert lines == ["6300", cieemu.load("a.card").atr.hex().upper(), "6300", "9000", "48009000"]
    assert "command 2: expected pairs" in complaint("apdu", "a.card", WRONG_PIN, "0")
    assert cli("apdu", "a.card", WRONG_PIN, WRONG_PIN).stdout.split() == ["6300", "6983"]


@pytest.mark.parametrize("arguments", [("-v", "apdu", "cns"), ("apdu", "cns", "-v")])
def test_verbose_gives_the_reason(arguments):
    done = cli(*arguments, "00A40000029999")
    assert (done.stdout, done.stderr) == ("6A82\n", "cieemu: 6A82: there is no file 3F00/9999\n")


@pytest.mark.unix
def test_apdu_explains_on_a_terminal():
    master, slave = os.openpty()
    host.run("sh", "-c", f'"$@" >{os.ttyname(slave)}', "sh", *CIEEMU, "apdu", "cns", "00B0000001")
    assert os.read(master, 100) == b"6986 # no EF is selected\r\n"
    os.close(master)
    os.close(slave)


@pytest.mark.slow
def test_export_with_a_seed_describes_one_card():
    card = cieemu.issue("cns", seed=7, issued="2024-01-01")
    for paper in ("cert", "ca", "crl", "script"):
        assert cli(
            "export", "cns", paper, "--seed", 7, "--set", "issued=2024-01-01"
        ).stdout == card.export(paper)


def test_profiles_lists_the_chips():
    assert "chips: st-cns11, oberthur-cns11" in cli("profiles").stdout


def test_read_reports_each_check(folder):
    cli("new", "cns", "-o", "a.card")
    before = (folder / "a.card").read_bytes()
    assert "passed  signature" in cli("read", "a.card").stdout
    report = json.loads(cli("read", "a.card", "--pin", "99999", "--json", status=1).stdout)
    assert report["data"]["fiscal_code"] == "SMPNNA90A41H501C"
    assert [check["outcome"] for check in report["checks"][-2:]] == ["failed", "skipped"]
    assert (folder / "a.card").read_bytes() == before
    assert "no file 3F00/1000/1003" in cli("read", "cie2-blank", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show cnss", "did you mean 'cns'?"),
        ("show nowhere.card", "nowhere.card: cannot be read: no such file or directory"),
        ("show cns --set pin", "--set pin: expected KEY=VALUE"),
        ("show cns --set seed=1", "cns (setting): seed: unknown key"),
        ("show cns --set holder.sex=Q", "cns (setting): holder.sex: there is no sex 'Q'"),
        ("show a.card --seed 1", "go with a profile, not an image"),
        ("export cie2-blank cert", "cie2-blank: there is no export 'cert'"),
        ("new cns -o nowhere/a.card", "nowhere/a.card: cannot be written"),
        ("apdu . reset", ".: cannot be read: is a directory"),
    ],
)
def test_a_mistake_gets_one_message(folder, arguments, message):
    assert message in complaint(*arguments.split())
