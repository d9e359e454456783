"""cieemu as its users get it: in a fresh environment, away from the checkout."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import pytest

from tests.support import host, readers
from tests.support.host import ROOT, Background, cli

NOBODY = 65534
WITHOUT_UNIX = """
import os, signal, socket, subprocess, sys
for name in "fcntl grp pty pwd readline resource syslog termios tty".split():
    sys.modules[name] = None
del os.fork, os.getuid, os.geteuid, os.killpg, os.openpty, socket.AF_UNIX, socket.TCP_QUICKACK
del signal.SIGHUP, signal.SIGKILL, signal.SIGQUIT
from cieemu.cli import main
main()
"""
USE = """
set -eu
cieemu --version
cieemu profiles
echo hello > note.txt
cieemu new cns-2048 -o anna.card
cieemu run --card anna.card -- pkcs11-tool --login --pin 12345678 --sign -m SHA256-RSA-PKCS \
    -i note.txt -o note.sig
cieemu export anna.card cert | openssl x509 -pubkey -noout > anna.pem
openssl dgst -sha256 -verify anna.pem -signature note.sig note.txt
cieemu apdu anna.card 0084000008 --trace anna.jsonl
cieemu trace anna.jsonl --html anna.html
grep -q 'class VirtualList' anna.html
pytest -q
"""
THEIR_TEST = """
import importlib.resources, subprocess, sys
import cieemu

def test_it(cie_card, cie_reader):
    assert cieemu.__file__.startswith(sys.prefix)
    assert (importlib.resources.files(cieemu) / "py.typed").is_file()
    found = subprocess.check_output(["pkcs11-tool", "-L"], env=cie_reader.env, text=True)
    assert cie_card.info.serial in found
"""


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "-q", *map(str, arguments)], check=True)


@pytest.fixture
def home():
    """Not under pytest's folder, which only its owner may enter."""
    readers.need_reader("serial")
    host.need("pkcs11-tool", "git")
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def install_and_use(home, source, python, user=None):
    host.run(python, "-m", "venv", "--without-pip", home / "env")
    pip("--python", home / "env/bin/python", "install", "--no-compile", source, "pytest")
    (work := home / "work").mkdir()
    (work / "test_it.py").write_text(THEIR_TEST)
    options = {"cwd": work, "env": {"PATH": f"{home}/env/bin:/usr/bin:/bin", "HOME": str(work)}}
    if user:
        host.run("chown", "-R", user, home)
        options |= {"user": user, "group": user, "extra_groups": []}
    output = host.run("sh", "-c", USE, **options).stdout
    for expected in (f"cieemu {metadata.version('cieemu')}", "pcsc8", "Verified OK", "1 passed"):
        assert expected in output


@pytest.mark.slow
def test_from_a_wheel_as_a_user_who_is_not_root(home):
    pip("wheel", "--no-deps", "--wheel-dir", home, ROOT)
    (wheel,) = home.glob("*.whl")
    if os.geteuid():
        install_and_use(home, wheel, sys.executable)
    else:  # Root's own Python may be where nobody else can read it.
        install_and_use(home, wheel, shutil.which("python3", path="/usr/bin"), NOBODY)


@pytest.mark.slow
def test_from_a_git_url(home):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    install_and_use(home, f"git+{ROOT.as_uri()}", sys.executable)


@pytest.mark.slow
def test_issuing_and_serving_need_nothing_that_only_unix_has(folder):
    program = (sys.executable, "-W", "ignore", "-c", WITHOUT_UNIX)
    assert "doctor" in host.run(*program, "--help").stdout
    for profile in ("cns", "muscle", "pcsc8", "cie3"):
        host.run(*program, "new", profile, "-o", "a.card", "--force", "--authority", "ca")
    with socket.create_server(("127.0.0.1", 0)) as vpcd:
        vpcd.settimeout(host.DEADLINE)
        serve = ("serve", "a.card", "--port", vpcd.getsockname()[1])
        with Background(*program, *serve), vpcd.accept()[0] as connection:
            connection.sendall(bytes.fromhex("0005 0084000008"))
            assert connection.recv(12).endswith(b"\x90\x00")


def test_bash_completes_commands_and_profiles():
    script = cli("completion", "bash").stdout
    ask = (
        'COMP_WORDS=(cieemu "$@"); COMP_CWORD=$#; _cieemu_completion cieemu; echo "${COMPREPLY[@]}"'
    )
    for words, expected in ((["pro"], "profiles"), (["show", "mus"], "muscle")):
        assert host.run("bash", "-c", f"{script}\n{ask}", "bash", *words).stdout.split() == [
            expected
        ]
