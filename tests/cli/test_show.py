import json
import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

import cieemu
from cieemu import registry
from cieemu.cli import program
from tests.support import host
from tests.support.probe import fresh

STYLE = re.compile(r"\x1b\[([0-9;]*)m")
MARKUP = "[bold]Rossi[/] :smile:"


def show(card, *options):
    card.save("a.card")
    return CliRunner().invoke(program, ["show", "a.card", *options], catch_exceptions=False).output


def on_a_terminal(*arguments, **variables):
    """What the command writes to a pseudo-terminal."""
    ours, theirs = os.openpty()
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm", "COLUMNS": "80", **variables}
    process = subprocess.Popen(
        [*host.CIEEMU, *arguments], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    written = b""
    with process, os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            written += chunk
    return written.decode().replace("\r\n", "\n")


def rules_of(card, name):
    return next(each for each in (*card.info.files, *card.info.objects) if each.name == name).rules


@pytest.mark.parametrize("profile", registry.profiles())
def test_every_profile_fits_80_columns_and_loses_no_entry(profile, folder):
    card = fresh(profile)
    text = show(card)
    assert max(map(len, text.splitlines())) <= 80
    places = [each.path for each in card.info.files] + [each.address for each in card.info.objects]
    assert [place for place in places if f"\n  {place} " not in text] == []


def test_long_names_are_wrapped_and_not_cut(folder):
    name = "ж" * 90
    card = cieemu.issue("cie2-blank", files={name: {"path": "2001", "text": "a"}})
    text = show(card)
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("ж") == 90


@pytest.mark.parametrize(
    ("profile", "name", "operation", "rule"),
    [
        ("cns", "EF_CardStatus", "update", "pin"),
        ("cns", "EF_CardStatus", "append", "never"),
        ("cns", "EF_D401", "read", "d4-read-key or pin"),
        ("cns", "EF_D401", "update", "d4-write-key and pin"),
        ("cns", "EF_Memoria_residua", "update", "ENC kic + SIG kia"),
        ("cns", "DF2", "create", "services-issuer + ENC kic + SIG kia"),
        ("cns", "DF_DS", "create", "signature-issuer + ENC root-enc + SIG root-sig"),
        ("cns", "pin", "unblock", "puk"),
        ("cie3", "DG1", "read", "BAC or PACE"),
        ("pcsc8", "notes", "update", "pin"),
        ("pcsc8", "signing", "use", "pin"),
    ],
)
def test_a_rule_goes_by_the_names_of_its_objects(profile, name, operation, rule):
    assert rules_of(fresh(profile), name)[operation] == rule


@pytest.mark.parametrize(
    ("inner", "rule"),
    [(["a", "b"], "a and (a or b)"), (["outer", "b"], "a and (outer or b)")],
    ids=["nested", "cycle"],
)
def test_logical_objects_are_spelled_out(inner, rule):
    objects = {
        "a": {"kind": "pin", "id": 1, "text": "1111"},
        "b": {"kind": "pin", "id": 2, "text": "2222"},
        "inner": {"kind": "logical", "id": 3, "any_of": inner},
        "outer": {"kind": "logical", "id": 4, "all_of": ["a", "inner"]},
    }
    files = {"x": {"path": "2001", "text": "a", "read": "outer"}}
    assert rules_of(cieemu.issue("cie2-blank", objects=objects, files=files), "x")["read"] == rule


def test_json_keeps_access_and_adds_rules(folder):
    files = json.loads(show(fresh("cns"), "--json"))["files"]
    (status,) = (each for each in files if each["name"] == "EF_CardStatus")
    assert (status["access"]["update"], status["rules"]["update"]) == ("test 10", "pin")


def test_show_prints_rules_by_name(folder):
    assert "read: d4-read-key or pin; update: d4-write-key and pin\n" in show(fresh("cns"))


def test_show_says_when_the_last_try_is_spent(folder):
    card = fresh("cns")
    for _ in range(3):
        assert "blocked" not in show(card)
        card.transmit("00 20 00 10 08 3030303030303030")
    text = show(card)
    assert re.search(r"^blocked +pin$", text, re.MULTILINE)
    assert "0 of 3 tries, blocked" in text


def test_a_pipe_does_not_import_rich(folder):
    fresh("muscle").save("a.card")
    done = host.run(sys.executable, "-X", "importtime", "-m", "cieemu", "show", "a.card")
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert "rich" not in imported


@pytest.mark.unix
def test_a_terminal_gets_the_same_text_in_colour(folder):
    piped = show(fresh("cns", **{"holder.surname": MARKUP}))
    watched = on_a_terminal("show", "a.card")
    assert "\x1b[36mEF_CardStatus" in watched
    assert STYLE.sub("", watched) == piped
    assert MARKUP in watched


@pytest.mark.slow
@pytest.mark.unix
def test_no_color_is_honoured(folder):
    fresh("cns").save("a.card")
    reset, bold, dim = "0", "1", "2"
    assert set(STYLE.findall(on_a_terminal("show", "a.card", NO_COLOR="1"))) == {reset, bold, dim}


@pytest.mark.slow
@pytest.mark.unix
def test_the_label_is_not_written_to_a_terminal(folder):
    fresh("cns").save("a.card")
    assert "needs a file: -o FILE.png" in on_a_terminal("export", "a.card", "label")
