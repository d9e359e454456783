import os
import select
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cieemu
from tests.support import host, readers
from tests.support.host import CIEEMU, Background
from tests.support.probe import fresh

pytestmark = pytest.mark.parametrize("kind", readers.KINDS)
NO_NAMESPACES = (
    "echo 0 >/proc/sys/user/max_user_namespaces && echo 0 >/proc/sys/user/max_net_namespaces"
)


@pytest.fixture
def scratch(kind, tmp_path_factory, monkeypatch):
    """Where a reader's temporary files go. It must end as empty as it began."""
    readers.need_reader(kind)
    folder = tmp_path_factory.mktemp("t")
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    host.until(lambda: not list(folder.iterdir()))


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (["true"], 0),
        (["sh", "-c", "exit 7"], 7),
        (["sh", "-c", "kill $$"], 143),
        (["no-such-program"], 127),
        (["/"], 126),
    ],
)
@pytest.mark.slow
def test_run_exits_with_the_command_s_status(kind, scratch, command, status):
    host.cli("run", "--reader", kind, "--card", "cie2-blank", *command, status=status)


def running(kind, script, *before):
    """The tests may be a background job themselves, which inherits an ignored SIGINT."""
    command = (*CIEEMU, "run", "--reader", kind, "--", "sh", "-c", script)
    return Background("env", "--default-signal", *before, *command, stdin=subprocess.PIPE)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_nothing_outlives_a_signal(kind, scratch, name):
    number = signal.Signals[name]
    with running(kind, "cat | cat; :") as run:
        # Once the line is back, the shell is past its forks, around which it defers SIGINT.
        print("ready", file=run.stdin, flush=True)
        run.line_with("ready")
        started = host.descendants(run.pid)
        assert len(started) >= 5
        run.send_signal(number)
        assert run.wait() == (-number if number == signal.SIGKILL else 128 + number)
        if number == signal.SIGKILL:
            run.stdin.close()
        host.until(lambda: not any(map(host.is_running, started)))


@pytest.mark.parametrize(("trap", "status"), [("-", 143), ("''", 137)])
@pytest.mark.slow
def test_what_ignores_the_signal_is_killed(kind, scratch, trap, status):
    script = f"trap {trap} TERM; (trap '' TERM; echo ready; exec cat); :"
    with running(kind, script) as run:
        run.line_with("ready")
        started = host.descendants(run.pid)
        run.terminate()
        assert run.wait() == status
        host.until(lambda: not any(map(host.is_running, started)))


@pytest.mark.slow
def test_what_starts_after_the_signal_ends_too(kind, scratch):
    with running(kind, "exec 3<&0; trap 'cat <&3 & exit 9' TERM; cat 2>&-; :") as run:
        print("ready", file=run.stdin, flush=True)
        run.line_with("ready")
        run.terminate()
        assert run.wait() == 9
        output = select.poll()
        output.register(run.stdout, select.POLLHUP)
        assert output.poll(host.DEADLINE * 1000), "a survivor holds the pipe open"


@pytest.mark.slow
def test_nohup_is_honoured(kind, scratch):
    # Unlike the script, this child would die of a hang-enter_namespaces that was passed on.
    child = "sh -c 'echo ready; read line; opensc-tool --name'"
    with running(kind, f"env --default-signal {child}", "nohup") as run:
        run.line_with("ready")
        run.send_signal(signal.SIGHUP)
        assert run.communicate("go on\n")[0].endswith("\nCNS card\n")
        assert run.returncode == 0


def test_copies_run_side_by_side(kind, scratch, tmp_path):
    def serial_seen(seed):
        card = fresh("cns", seed=seed)
        with readers.start(kind, card) as reader:
            return readers.OpenSC(reader, tmp_path).serials() == [card.info.serial]

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(serial_seen, range(4)))


def test_nothing_listens_on_the_host_s_network(kind):
    with readers.start(kind, None):
        pcscd = [
            pid
            for pid in host.descendants(os.getpid())
            if Path(f"/proc/{pid}/comm").read_text() == "pcscd\n"
        ]
        if Path(f"/proc/{pcscd[0]}/ns/net").samefile("/proc/self/ns/net"):
            pytest.skip("this host allows no namespaces")
        interfaces = Path(f"/proc/{pcscd[0]}/net/route").read_text().splitlines()[1:]
        assert interfaces == []


def run_confined(script, *command, **options):
    """As the root of a user namespace, which is nobody to the host."""
    host.need("unshare")
    if host.run("unshare", "-Urmn", "true", status=None).returncode:
        pytest.skip("this host allows no namespaces")
    enter_namespaces = (
        "from cieemu.readers.pcscd.namespaces import enter; enter(); "
        "import os, sys; os.execvp('sh', sys.argv[1:])"
    )
    shell = ("sh", "-c", f'{script} && exec "$@"', "sh", *command)
    return host.run("unshare", "-Ur", sys.executable, "-c", enter_namespaces, *shell, **options)


@pytest.mark.slow
def test_without_namespaces_it_still_works_and_warns_of_an_open_port(kind, scratch):
    done = run_confined(NO_NAMESPACES, *CIEEMU, "run", "--reader", kind, "opensc-tool", "--name")
    assert "CNS card" in done.stdout
    assert ("listens on every interface" in done.stderr) == (kind == "vpcd")


def test_it_needs_no_privilege(kind, scratch):
    user = ("unshare", "--map-user=1000", "--map-group=1000")
    done = run_confined(
        "true", *user, *CIEEMU, "run", "--reader", kind, "sh", "-c", "id -u; opensc-tool -n"
    )
    assert (done.stdout.split(), done.stderr.count("cieemu:")) == (["1000", "CNS", "card"], 0)


@pytest.mark.parametrize(
    ("variable", "advice"), [("CIEEMU_PCSCD", "pcscd"), ("CIEEMU_DRIVERS", "")]
)
@pytest.mark.slow
def test_what_is_missing_is_named(kind, scratch, monkeypatch, variable, advice):
    monkeypatch.setenv(variable, "/nowhere")
    package = advice or {"vpcd": "vsmartcard-vpcd"}.get(kind, "libccid")
    assert host.complaint("run", "--reader", kind, "true").endswith(f"sudo apt install {package}")


@pytest.mark.slow
def test_a_pcscd_that_fails_is_reported_with_its_log(kind, scratch, tmp_path, monkeypatch):
    (fake := tmp_path / "pcscd").write_text("#!/bin/sh\necho out of luck\n")
    fake.chmod(0o755)
    monkeypatch.setenv("CIEEMU_PCSCD", str(fake))
    assert "out of luck" in host.cli("run", "--reader", kind, "true", status=1).stderr


def test_a_card_cannot_start_in_two_readers(kind):
    card = fresh("cns")
    with pytest.raises(cieemu.ReaderError, match="two readers"):
        readers.start(kind, card, card)


def test_an_impossible_move_is_refused(kind):
    card = fresh("cns")
    with readers.start(kind, card, None) as reader:
        with pytest.raises(cieemu.ReaderError, match="never held a card"):
            reader.insert(slot=1)
        with pytest.raises(cieemu.ReaderError, match="is in reader 0"):
            reader.insert(card, slot=1)
        with pytest.raises(cieemu.ReaderError, match="no reader 2"):
            reader.remove(slot=2)


def test_a_closed_reader_refuses_a_move(kind):
    reader = readers.start(kind, None)
    reader.close()
    with pytest.raises(cieemu.ReaderError, match="closed"):
        reader.remove()
