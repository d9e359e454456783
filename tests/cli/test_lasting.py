"""`cieemu start`, `env` and `stop`, with `ctl` from a terminal that knows nothing of them."""

import json
import os
import signal
import socket
import stat
import struct
import tempfile
from pathlib import Path

import pytest
from cryptography import x509

import cieemu
from tests.support import host, readers
from tests.support.host import cli, complaint
from tests.support.probe import fresh

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.linux]
AWKWARD = 'it\'s "$(touch hacked)" `x` \\ è\n*'


@pytest.fixture
def runtime(monkeypatch):
    """A runtime folder of the test's own, short enough for sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        monkeypatch.setenv("XDG_RUNTIME_DIR", name)
        monkeypatch.delenv("CIEEMU_CONTROL", raising=False)
        yield Path(name)
        for left in list(Path(name).glob("cieemu-*/*")):
            cli("stop", "--name", left.name, status=None)


@pytest.fixture
def image():
    readers.need_reader("serial")
    fresh("cns").save("a.card")
    return "a.card"


def variables(*options):
    return json.loads(cli("env", "--json", *options).stdout)


def processes(env):
    """The reader's own process, which the kernel names as the socket's peer, and those below."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(env["CIEEMU_CONTROL"])
        peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
    pid, _, _ = struct.unpack("3i", peer)
    return [pid, *host.descendants(pid)]


def revoked(env):
    crl = x509.load_pem_x509_crl(Path(env["CIEEMU_CRL"]).read_bytes())
    return [each.serial_number for each in crl]


def serial_number(env):
    return x509.load_pem_x509_certificate(Path(env["CIEEMU_CERT"]).read_bytes()).serial_number


def test_a_reader_lasts_from_start_to_stop_and_leaves_nothing(runtime, image):
    host.need("opensc-tool")
    assert cli("start", "--card", image).stdout == ""
    env = variables()
    running = processes(env)
    assert stat.S_IMODE(Path(env["CIEEMU_CONTROL"]).parent.stat().st_mode) == 0o700
    atr = host.run("opensc-tool", "--atr", env=os.environ | env).stdout
    assert bytes.fromhex(atr.replace(":", "")) == fresh("cns").atr
    cli("stop")
    assert list(runtime.iterdir()) == []
    host.until(lambda: not any(map(host.is_running, running)))


@pytest.mark.slow
def test_start_keeps_no_pipe_of_its_caller_and_needs_no_streams(runtime, image):
    host.run("sh", "-ec", "cieemu start --card a.card 7>&1 <&- >&- 2>&- | cat")
    assert fresh("cns").info.serial in cli("ctl", "status").stdout


@pytest.mark.slow
def test_env_quotes_any_value(runtime, image, folder):
    cli("start", "--card", image, "--authority", AWKWARD)
    done = host.run("sh", "-ec", 'eval "$(cieemu env)"; printf %s "$CIEEMU_AUTHORITY"')
    assert done.stdout == str(folder / AWKWARD)
    assert not Path("hacked").exists()


@pytest.mark.slow
def test_names_keep_readers_apart(runtime, image):
    cli("start", "--card", image)
    assert "running already" in complaint("start", "--card", "cie2-blank")
    cli("start", "--name", "other", "--card", "cie2-blank")
    cli("ctl", "--name", "other", "remove", env=os.environ | variables())
    assert "empty" in cli("ctl", "status", "--name", "other").stdout
    cli("stop", "--name", "other")
    assert "cns" in cli("ctl", "status").stdout


@pytest.mark.slow
def test_a_killed_reader_is_cleared_and_can_start_again(runtime, image):
    cli("start", "--card", image)
    running = processes(variables())
    os.kill(running[0], signal.SIGKILL)
    host.until(lambda: not any(map(host.is_running, running)))
    cli("start", "--card", image)
    assert "cns" in cli("ctl", "status").stdout


@pytest.mark.parametrize(("command", "status"), [("env", 1), ("ctl status", 1), ("stop", 0)])
@pytest.mark.slow
def test_a_folder_from_before_a_reboot_is_cleared(runtime, command, status):
    home = runtime / f"cieemu-{os.geteuid()}"
    home.mkdir(0o700)
    (home / "default" / "authority").mkdir(parents=True)
    assert "had died" in cli(*command.split(), status=status).stderr
    assert list(runtime.iterdir()) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("start --card none.card", "cannot be read"),
        ("start --card cie2-blank --keypad 1234", "has no keys"),
        ("start --name ../up", "expected up to 32 letters"),
        ("stop", "is not running"),
        ("env --name other", "`cieemu start --name other` starts it"),
    ],
)
@pytest.mark.slow
def test_a_mistake_gives_one_message_and_leaves_nothing(runtime, image, command, message):
    assert message in complaint(*command.split())
    host.until(lambda: not list(runtime.iterdir()))


@pytest.mark.slow
def test_a_folder_that_others_can_enter_is_refused(runtime):
    home = runtime / f"cieemu-{os.geteuid()}"
    home.mkdir()
    home.chmod(0o755)
    assert "is not yours alone" in complaint("start")


@pytest.mark.slow
def test_cards_share_an_authority_whose_crl_follows(runtime, image):
    cli("start", "--card", "cie2", "--card", "cie2")
    env = variables()
    ca = Path(env["CIEEMU_CA"]).read_text()
    cli("ctl", "swap", "cie2", "--set", "condition=expired")
    assert Path(env["CIEEMU_CA"]).read_text() == Path(env["CIEEMU_CA_1"]).read_text() == ca
    cli("authority", "revoke", env["CIEEMU_AUTHORITY"], env["CIEEMU_CERT"])
    assert revoked(env) == [serial_number(env)]
    cli("ctl", "swap", "cie2", "--seed", "1")
    assert variables()["CIEEMU_SERIAL"] == fresh("cie2", seed="1").info.serial
    assert revoked(env) == []


@pytest.mark.slow
def test_the_crl_of_an_image_follows_its_authority(runtime, image):
    cieemu.issue("cie2", authority="ca").save("b.card")
    cli("start", "--card", "b.card", "--card", image, "--authority", "ca")
    env = variables()
    cli("authority", "revoke", "ca", "b.card")
    assert revoked(env) == [serial_number(env)]
    assert Path(env["CIEEMU_CRL_1"]).read_text() == fresh("cns").export("crl")


@pytest.mark.slow
def test_status_shows_armed_faults(runtime, image):
    cli("start", "--card", image)
    cli("ctl", "fault", "status", "--status", "6982", "--match", "0020", "--count", 2)
    line = cli("ctl", "status").stdout.splitlines()[1]
    assert " ".join(line.split()) == "armed: status --match 0020 --count 2 --status 6982"


@pytest.mark.slow
def test_start_with_web_prints_the_url_that_env_has(runtime, image):
    url = cli("start", "--card", image, "--web", "--token", "secret").stdout.strip()
    assert url.endswith("/secret")
    assert variables()["CIEEMU_URL"] == url
