"""Each test is a small project of somebody else's."""

import os
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import host, readers


@pytest.fixture
def project(folder):
    def run(source, *options, status=0):
        (folder / "test_theirs.py").write_text("import pytest, cieemu\n" + source)
        with tempfile.TemporaryDirectory() as temporary:
            env = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
            env["PYTEST_ADDOPTS"] = host.PYTEST_ADDOPTS
            command = (sys.executable, "-m", "pytest", "--basetemp", folder / "base", *options)
            done = host.run(*command, env={**env, "TMPDIR": temporary}, status=status)
            assert not list(Path(temporary).iterdir())
        return done.stdout

    return run


def test_markers_and_fresh_cards(project):
    output = project(
        """
pytestmark = pytest.mark.cie("cie2", pin="55555555")
seen = []

@pytest.mark.parametrize("_", range(4))
def test_fresh(cie_card, cie_authority, _):
    assert cie_card.exchange(bytes.fromhex("0020001008") + b"00000000").status == 0x6300
    assert cie_card.export("ca") == cie_authority.papers()["ca"]
    seen.append(cie_card.info.serial)
    assert len(set(seen)) == 1

@pytest.mark.cie(holder={"surname": "Verdi"})
def test_merged(cie_card, cie_issue):
    info = cie_card.info
    assert (info.profile, info.pin, info.holder.surname) == ("cie2", "55555555", "Verdi")
    assert cie_issue("muscle").info.profile == "muscle"

@pytest.mark.cie(seed=1)
def test_seeded(cie_card):
    assert cie_card.dumps() == cieemu.issue("cie2", seed=1, pin="55555555").dumps()

@pytest.mark.cie(["cns-2048", "pcsc8"], chip="all")
def test_chips(cie_card, request):
    assert request.node.name == f"test_chips[{cie_card.info.profile}-{cie_card.info.chip}]"
""",
        "-v",
        "--strict-markers",
        "-Werror",
    )
    assert "test_chips[pcsc8-cieemu] PASSED" in output
    assert output.count("test_chips[cns-2048-") > 1


@pytest.mark.slow
def test_a_failure_shows_the_last_exchanges_without_the_pin(project):
    output = project(
        """
def test_fails(cie_card):
    for _ in range(20):
        cie_card.transmit(bytes.fromhex("0084000008"))
    assert cie_card.exchange(bytes.fromhex("0020001008") + b"9" * 8).status == 0x9000

@pytest.mark.cie("cns", pim="1")
def test_misspelt(cie_card):
    pass
""",
        "--tb=short",
        status=1,
    )
    section = output.partition("cieemu: the last exchanges")[2].partition("short test summary")[0]
    assert "21    VERIFY" in section
    assert "because PIN 10 does not match; tries left: 2" in section
    assert section.count("GET CHALLENGE") == 9
    assert "3939" not in section
    assert "cieemu: cns (setting): pim: unknown key; did you mean 'pin'?" in output


@pytest.mark.slow
def test_a_run_that_does_not_use_it_imports_next_to_nothing(project):
    project("""
import os, sys
def test_other():
    ours = {name for name in sys.modules if name.startswith(("cieemu", "cryptography"))}
    assert ours == {"cieemu", "cieemu.errors", "cieemu.pytest_plugin"}
    assert "PCSCLITE_CSOCK_NAME" not in os.environ
""")


@pytest.mark.slow
def test_clients_in_the_process_get_each_test_s_card_whatever_the_last_one_left(project):
    readers.need_reader("serial")
    readers.need_reader("vpcd")
    project(
        """
from smartcard import scard
left_open = []

def serial(mode=scard.SCARD_SHARE_SHARED):
    _, context = scard.SCardEstablishContext(scard.SCARD_SCOPE_SYSTEM)
    _, (name, *_) = scard.SCardListReaders(context, [])
    result, card, protocol = scard.SCardConnect(context, name, mode, scard.SCARD_PROTOCOL_ANY)
    assert result == 0
    scard.SCardTransmit(card, protocol, list(bytes.fromhex("00A4080C0410001003")))
    answer = bytes(scard.SCardTransmit(card, protocol, [0, 0xB0, 0, 0, 16])[1][:-2]).decode()
    scard.SCardBeginTransaction(card)
    return answer

@pytest.mark.parametrize("mess", ["exclusive", "disturb", "close", "remove", "none"])
def test_mess(cie_reader, cie_card, mess):
    mode = scard.SCARD_SHARE_EXCLUSIVE if mess == "exclusive" else scard.SCARD_SHARE_SHARED
    assert serial(mode) == cie_card.info.serial
    if mess == "disturb":
        cie_reader.disturb("mute", count=99)
    elif mess in ("close", "remove"):
        getattr(cie_reader, mess)()

@pytest.mark.cie("cie2", reader="vpcd")
def test_vpcd(cie_reader):
    assert (serial(), cie_reader.kind) == (cie_reader.card.info.serial, "vpcd")
""",
        "-Werror",
    )


@pytest.mark.slow
def test_workers_share_the_authority_and_not_pcscd(project, folder):
    readers.need_reader("serial")
    project(
        """
import os, pathlib

def test_each(cie_reader, worker_id):
    text = f"{os.environ['PCSCLITE_CSOCK_NAME']}\\n{cie_reader.card.export('ca')}"
    pathlib.Path(f"{worker_id}.txt").write_text(text)
""",
        *("-n", 2, "--dist", "each"),
    )
    sockets, roots = zip(
        *(file.read_text().split("\n", 1) for file in folder.glob("*.txt")), strict=True
    )
    assert (len(set(sockets)), len(set(roots))) == (2, 1)


@pytest.mark.slow
def test_a_pcsc_call_at_import_is_warned_of(project, monkeypatch, folder):
    readers.need_reader("serial")
    monkeypatch.setenv("PCSCLITE_CSOCK_NAME", str(folder / "the system's"))
    output = project("""
from smartcard import scard
scard.SCardEstablishContext(scard.SCARD_SCOPE_SYSTEM)
def test_late(cie_reader):
    pass
""")
    assert "reach the system's pcscd and real cards" in output


@pytest.mark.slow
def test_a_list_in_place_of_one_value_runs_the_test_on_each(project):
    output = project(
        """
@pytest.mark.cie(condition=["valid", "blocked"], holder={"surname": ["Verdi", "Neri"]})
def test_each(cie_card, request):
    info = cie_card.info
    assert request.node.name == f"test_each[cns-{info.condition}-{info.holder.surname}]"

@pytest.mark.cie(unlisted_chips=["st-cns11", "oberthur-cns11"])
def test_a_setting_that_takes_a_list(cie_card, request):
    assert "[" not in request.node.name
"""
    )
    assert "5 passed" in output


@pytest.mark.slow
def test_ctl_works_under_env_and_the_session_s_reader_outlasts_the_tests(project):
    readers.need_reader("serial")
    readers.need_reader("vpcd")
    output = project(
        """
import pathlib, subprocess, sys
from smartcard.System import readers
from cieemu import terminal

def serial():
    connection = readers()[0].createConnection()
    connection.connect()
    return terminal.read(connection).data["serial"]

@pytest.fixture(scope="module")
def lasting(cie_session_reader):
    cie_session_reader.insert(card := cieemu.issue("cns", seed=1))
    return card.info.serial

def test_before(lasting):
    assert serial() == lasting

@pytest.mark.cie(reader=["serial", "vpcd"])
def test_ctl(cie_reader, cie_card, request):
    assert cie_reader.kind in request.node.name
    env = cie_reader.env
    assert env["CIEEMU_SERIAL"] == cie_card.info.serial
    subprocess.run([sys.executable, "-m", "cieemu", "ctl", "swap", "cie2"], env=env, check=True)
    assert cie_reader.card.info.profile == "cie2"
    assert cie_reader.card.export("ca") == cie_card.export("ca")
    cie_reader.insert(cie_card)
    assert pathlib.Path(env["CIEEMU_CERT"]).read_text() == cie_card.export("cert")

def test_after(lasting):
    assert serial() == lasting
"""
    )
    assert "4 passed" in output


@pytest.mark.slow
def test_it_needs_nothing_that_pytest_6_lacks(project, folder):
    (folder / "older.py").write_text(
        "import pytest\ndel pytest.StashKey, pytest.Config, pytest.Metafunc"
    )
    plugins = ("--disable-plugin-autoload", "-p", "older", "-p", "cieemu")
    assert "1 passed" in project("def test_other(): pass", *plugins)
