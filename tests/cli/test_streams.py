"""`-` as an output file, streams that fail, Ctrl-C, and mistaken arguments."""

import json
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import cieemu
from cieemu.cli import program
from tests.support import host
from tests.support.probe import fresh

INTERRUPTED_IMPORT = """
import sys
module, sys.argv[1:] = sys.argv[1], ["show", "cns"]
class Interrupter:
    def find_spec(self, name, *_):
        if name == module:
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupter())
from cieemu.cli import main
main()
"""


@pytest.fixture(autouse=True)
def _image(folder):
    fresh("cns").save("a.card")


def invoke(line, status=0):
    result = CliRunner().invoke(program, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert not Path("-").exists()
    return result


def in_shell(line, status):
    return host.run("sh", "-c", line, status=status).stderr


def test_a_trace_has_standard_output_to_itself():
    result = invoke("apdu a.card 00A40000 --trace -")
    Path("t").write_text(result.stdout)
    assert "SELECT" in invoke("trace t").stdout
    assert result.stderr.endswith("9000\n")


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("export a.card cert -o -", b"-----BEGIN CERTIFICATE"),
        ("trace t --html -", b"<!doctype html"),
        ("read a.card --trace -", b'{"format": "cieemu'),
    ],
)
def test_a_dash_is_standard_output(line, start):
    invoke("apdu a.card reset --trace t")
    assert invoke(line).stdout_bytes.lower().startswith(start.lower())


def test_a_capture_on_standard_output_is_that_of_the_file():
    invoke("apdu a.card 00A40000 --trace t")
    invoke("trace t --pcap c")
    assert invoke("trace t --pcap -").stdout_bytes == Path("c").read_bytes()


def test_an_image_on_standard_output_loads():
    result = invoke("new cie2-blank -o - --json")
    Path("b.card").write_text(result.stdout)
    assert cieemu.load("b.card").info.serial == json.loads(result.stderr)["serial"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("new cns --count 2 -o -", "-o DIR"),
        ("export a.card files -o -", "-o DIR"),
        ("authority terminal ca -o -", "-o DIR"),
        ("start --trace -", "give --trace a file"),
        ("trace t --pcap - --html -", "another option"),
    ],
)
def test_what_cannot_go_to_standard_output(line, cause):
    assert cause in invoke(line, status=2).stderr


def test_bytes_as_separate_arguments_get_a_note():
    assert "each argument is one command" in invoke("apdu a.card 00 A4 00 00").stderr
    assert invoke("apdu a.card 00A40000 reset").stderr == ""


@pytest.mark.skipif(sys.platform != "linux", reason="run needs Linux")
@pytest.mark.parametrize("card", ["a.card", "cie3"])
def test_a_card_in_place_of_the_command_suggests_the_option(card):
    assert f"cieemu run --card {card} --" in invoke(f"run {card} -- true", status=127).stderr


def test_start_suggests_the_option_too():
    assert "--card a.card" in invoke("start a.card", status=2).stderr


def test_a_read_only_image_gets_the_way_out(caplog):
    Path("a.card").chmod(0o400)
    cieemu.open("a.card").close()
    (message,) = caplog.messages
    assert "read-only" in message
    assert "--discard" in message


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--version >/dev/full", "output: cannot be written: no space left on device"),
        pytest.param(
            "show a.card >&-",
            "output: cannot be written: bad file descriptor",
            marks=pytest.mark.slow,
        ),
        ("shell a.card <&-", "input: cannot be read: bad file descriptor"),
    ],
)
def test_a_stream_that_fails_gives_one_message(line, cause):
    assert in_shell(f"cieemu {line}", status=1) == f"cieemu: standard {cause}\n"


@pytest.mark.parametrize("module", ["click", "cieemu.cli.show"])
def test_ctrl_c_during_an_import_gives_130(module):
    done = host.run(sys.executable, "-c", INTERRUPTED_IMPORT, module, status=130)
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="run needs Linux")
def test_sixteen_readers_fit_in_a_gigabyte():
    host.need("pcscd")
    cards = "--card a.card " * 16
    assert in_shell(f"ulimit -v 1000000; cieemu run --discard {cards} -- true", status=0) == ""
