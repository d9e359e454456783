import json
import os
import socket
import stat
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import cieemu
from tests.support import host, readers
from tests.support.host import CIEEMU, Background, cli, complaint
from tests.support.probe import fresh, raw

pytestmark = pytest.mark.usefixtures("folder")
CHALLENGE = "0084000008"
REMOVED_CARD, RESET_CARD = "error 80100069", "error 80100068"
PRINT_ENV = "import json, os; print(json.dumps(dict(os.environ)), flush=True); input()"


@pytest.fixture
def run(kind):
    """A `cieemu run` that lasts, and the environment that its command got."""
    readers.need_reader(kind)
    fresh("cns").save("a.card")
    fresh("cie3").save("b.card")
    options = ("--reader", kind, "--card", "a.card", "--card", "b.card", "--trace", "t.jsonl")
    command = (*CIEEMU, "run", *options, "--", CIEEMU[0], "-c", PRINT_ENV)
    with Background(*command, stdin=subprocess.PIPE) as process:
        env = json.loads(process.line_with("CIEEMU_CONTROL"))
        yield SimpleNamespace(env=env, ctl=lambda *words: cli("ctl", *words, env=env).stdout)
        print(file=process.stdin, flush=True)
        assert process.wait() == 0
    assert not Path(env["CIEEMU_CONTROL"]).parent.exists()


def test_the_environment_describes_the_cards(run):
    env, first, second = run.env, fresh("cns"), fresh("cie3")
    assert (env["CIEEMU_PIN"], env["CIEEMU_CAN"], env["CIEEMU_CAN_1"]) == ("12345678", "", "123456")
    assert (env["CIEEMU_SERIAL"], env["CIEEMU_SERIAL_1"]) == (first.info.serial, second.info.serial)
    assert Path(env["CIEEMU_CERT"]).read_text() == first.export("cert")
    assert Path(env["CIEEMU_CSCA_1"]).read_text() == second.export("csca")
    assert json.loads(Path(env["CIEEMU_INFO_1"]).read_text())["mrz"] == list(second.info.mrz)
    control = Path(env["CIEEMU_CONTROL"])
    assert [stat.S_IMODE(each.stat().st_mode) for each in (control, control.parent)] == [
        0o600,
        0o700,
    ]


@pytest.mark.slow
def test_pcscd_has_seen_each_change_when_ctl_returns(run, folder):
    with readers.Pyscard(run) as client:
        client.ask("connect")
        run.ctl("reset")
        assert client.ask("transmit", CHALLENGE) == RESET_CARD
        client.ask("connect")
        run.ctl("remove")
        assert client.ask("transmit", CHALLENGE) == REMOVED_CARD
        assert run.ctl("status").splitlines()[0].endswith("empty")
        run.ctl("swap", "cie2", "--set", "pin=55555555")
        client.ask("connect")
        assert client.transmit(raw("0020001008", b"55555555")) == raw("9000")
        assert json.loads(Path(run.env["CIEEMU_INFO"]).read_text())["profile"] == "cie2"
        run.ctl("insert", "a.card")
        client.ask("connect")
        client.transmit(raw("0020001008", b"55555555"))
    assert cieemu.load("a.card").info.objects[1].tries_left == 2
    assert "Card 2 is cie2" in cli("trace", "t.jsonl").stdout


@pytest.mark.parametrize("fault", ["remove", "cut-before-commit", "cut-after-commit"])
@pytest.mark.slow
def test_a_client_sees_a_fault_and_then_a_working_card(run, fault):
    with readers.Pyscard(run) as client:
        client.ask("connect")
        run.ctl("fault", "delay", "--seconds", 0.1)
        run.ctl("fault", fault, "--match", "0020")
        assert len(client.transmit(raw(CHALLENGE))) == 10
        # Debian 12's vpcd hands on a lost link as an answer of no bytes.
        assert client.ask("transmit", raw("0020001008", b"55555555").hex())[:5] in ("error", "")
        held = json.loads(run.ctl("status", "--json"))[0]["card"]
        assert (held is None) == (fault == "remove")
        run.ctl("insert")
        client.ask("connect")
        assert len(client.transmit(raw(CHALLENGE))) == 10
    tries_left = 2 if fault == "cut-after-commit" else 3
    assert cieemu.load("a.card").info.objects[1].tries_left == tries_left


@pytest.mark.slow
def test_mistakes_leave_the_readers_as_they_were(run):
    before = run.ctl("status")
    for words, message in (
        (("remove", "--slot", 2), "there is no reader 2"),
        (("swap", "none.card"), "cannot be read"),
        (("swap", "b.card"), "is in reader 1"),
        (("fault", "status"), "status: is missing"),
        (("keypad", "1234"), "has no keys"),
    ):
        assert message in complaint("ctl", *words, env=run.env)
    for garbage in (b"\xff\n", b"[]\n", b'{"action": 3}\n'):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(run.env["CIEEMU_CONTROL"])
            connection.sendall(garbage)
            assert b"expected" in connection.recv(4096)
    assert run.ctl("status") == before


def test_ctl_outside_run():
    env = {key: value for key, value in os.environ.items() if key != "CIEEMU_CONTROL"}
    assert "inside a command" in complaint("ctl", "remove", env=env)
    assert "does not answer" in complaint("ctl", "remove", env={**env, "CIEEMU_CONTROL": "gone"})


def test_a_delay_does_not_hold_up_the_end_of_run(kind):
    readers.need_reader(kind)
    host.need("opensc-tool")
    script = (
        f"{' '.join(CIEEMU)} ctl fault delay --seconds 3600; timeout 1 opensc-tool -s {CHALLENGE}"
    )
    cli("run", "--reader", kind, "--card", "cie2-blank", "--", "sh", "-c", script, status=124)


def test_doctor_runs_a_card_and_gives_fixes(folder):
    readers.need_reader("serial")
    readers.need_reader("vpcd")

    def findings(status, **env):
        done = cli("doctor", "--json", env={**os.environ, **env}, status=status)
        return {each["name"]: (each["verdict"], each["fix"]) for each in json.loads(done.stdout)}

    healthy = findings(0)
    assert healthy["serial reader"] == healthy["vpcd reader"] == ("ok", "")
    assert {"polkit", "namespaces", "port 35963", "port 35980"} < set(healthy)
    verdict, fix = findings(1, CIEEMU_PCSCD="none")["pcscd"]
    assert verdict == "failed"
    assert "apt install pcscd" in fix
    (folder / "libccidtwin.so").write_text("not a library")
    broken = findings(1, CIEEMU_DRIVERS=str(folder))
    assert broken["serial reader"] == ("failed", "reinstall libccid")
    assert broken["vpcd reader"][0] == "warning"
    assert "apt install vsmartcard-vpcd" in broken["vpcd reader"][1]


@pytest.mark.slow
def test_the_pad_and_the_line_are_steered_too():
    readers.need_reader("pinpad")
    host.need("pkcs11-tool")
    script = """
        cieemu ctl keypad cancel 12345678
        pkcs11-tool --login -O 2>&1 | grep -o CKR_FUNCTION_CANCELED
        pkcs11-tool --login -O | grep -o "Private Key"
        cieemu ctl disturb mute
        opensc-tool -c default -s 0084000008 >/dev/null 2>&1 || echo mute
    """
    done = cli("run", "--reader", "pinpad", "--", "sh", "-ec", script)
    assert done.stdout.splitlines() == ["CKR_FUNCTION_CANCELED", "Private Key", "mute"]
