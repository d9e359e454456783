"""Files that a released cieemu wrote. They are never made again: a new format gets a new folder."""

import json
import shutil

import pytest

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.host import ROOT, cli
from tests.support.probe import leaves, raw

STORED = ROOT / "tests/data/format-1"
PROFILES = ["cie2", "cie2-blank", "cie3", "cns", "cns-2048", "muscle", "pcsc8"]


@pytest.fixture(autouse=True)
def copies(folder):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("profile", PROFILES)
def test_an_image_opens_whole_and_works(profile, folder):
    stored = leaves(json.loads((folder / f"{profile}.card").read_text()))
    with cieemu.open(f"{profile}.card") as card:
        assert stored.items() <= leaves(json.loads(card.dumps())).items()
        if profile == "cie2-blank":
            assert card.transmit(raw("00A4080C020001")) == raw("9000")
            assert card.transmit(raw("00B2010400")) == raw("CAFE 9000")
        else:
            report = terminal.read(card)
            assert (report.failed, "signature" in str(report.checks)) == ([], True)


def test_an_authority_keeps_its_keys_and_its_revocations(folder):
    cli("new", "cie3", "-o", "new.card", "--authority", "authority")
    for paper in ("ca", "csca"):
        assert cieemu.load("new.card").export(paper) == cieemu.load("cie3.card").export(paper)
    cli("authority", "crl", "authority", "-o", "crl.pem")
    verify = (
        "openssl",
        "verify",
        "-crl_check",
        "-CRLfile",
        "crl.pem",
        "-CAfile",
        "authority/ca.pem",
    )
    for name, verdict in (("new", "OK"), ("cns-2048", "OK"), ("cns", "revoked")):
        done = host.run(*verify, input=cieemu.load(f"{name}.card").export("cert"), status=None)
        assert verdict in done.stdout + done.stderr


def test_a_trace_is_explained_and_replayed():
    shown = cli("trace", "cns.jsonl").stdout
    assert all(word in shown for word in ("VERIFY", "fault: status", "because", "Reset"))
    assert cli("trace", "cns.jsonl", "--replay", "cns.card").stdout.startswith("All 9 answers")
    assert "> plain 0020008108****" in cli("trace", "cie3-masked.jsonl").stdout
