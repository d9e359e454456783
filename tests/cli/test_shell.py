import os
import select
import subprocess

import pytest

import cieemu
from tests.support import host
from tests.support.host import CIEEMU, cli
from tests.support.probe import fresh

pytestmark = pytest.mark.usefixtures("folder")
KIA, KIC = bytes(range(0x80, 0x98)).hex(), bytes(range(0xA0, 0xB8)).hex()


def shell(profile, script, status=0):
    fresh(profile).save("a.card")
    done = cli("shell", "a.card", input=script, status=status)
    return done.stderr if status else done.stdout


def test_files_are_listed_and_printed_decoded():
    text = shell(
        "cns", "cd DF1\nls\ncat ef_c_carta\ncat 1102\ncat ../3F01\ndump /1200/1202\nrights"
    )
    for expected in (
        "1101  EF_C_Carta",
        "subject: CN=SMPNNA90A41H501C/",
        "given name: ANNA",
        "record 2",
        "\n4800\n",
        "current: 3F00/1200/1202\nno rights",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("profile", "script", "expected"),
    [
        ("cns", "verify 11111 => 6300\nverify\nrights", "pin (test 3F00:0010)"),
        (
            "cns",
            f"00A4080C0412001202\nopen enc={KIC} sig={KIA}\n00D60000021234 => 9000\nclose\n"
            "00D60000021234 => 6987\ndump 1202",
            "\n1234\n",
        ),
        (
            "cie3",
            "cat DF_CIE/EF.Cert_CIE => 6982\nopen\nverify\ncat EF.Cert_CIE\nrights",
            "secure channel\nPIN",
        ),
        ("cie3", "cat EF.CardAccess\ncd DF_ICAO\nopen\ncat DG11\ncat DG3 => 6982", "5F10 fiscal"),
        ("cie3", "open bac\n00B0810002 => 615D9000\nreset\nopen pace 000000 => 6300", "< 615D"),
        ("cie3", "open eac\ncat DG3\nrights", "Terminal Authentication, with rights 01"),
        (
            "muscle",
            "verify\nB05A00000E 6E6F7465 00000004 000000000000\nls\ndump 6E6F7465\nrights",
            "00000000\n> rights\ncurrent: 3F00\npin1",
        ),
        (
            "pcsc8",
            f"cat enciphered => 69..\nopen sig={bytes(range(0x40, 0x50)).hex()} "
            f"enc={bytes(range(0x60, 0x70)).hex()}\nverify\ncat enciphered\nrights",
            "CHV of 3F00/0C01",
        ),
    ],
)
@pytest.mark.slow
def test_codes_and_channels(profile, script, expected):
    assert expected in shell(profile, script)


def test_a_rollback_reaches_the_image():
    wrong = "verify 11111 => 6300\n"
    shell("cns", f"{wrong}snapshot two\n{wrong * 2}save blocked.card\nrollback\nobjects")
    tries = [cieemu.load(file).info.objects[1].tries_left for file in ("a.card", "blocked.card")]
    assert tries == [2, 0]
    assert "3 of 3 tries  use: always; change" in shell("cns", f"{wrong}rollback start\nobjects")
    assert "exists already" in shell("cns", "save blocked.card", status=1)


@pytest.mark.slow
def test_scripts_of_scriptor_and_of_export_run(folder):
    script = "# a note\nreset\n00 A4 08 0C 04 \\\n12 00 12 02\n\n00b0000002\nexit\nnonsense"
    (folder / "s.txt").write_text(script, encoding="utf-16", newline="\r\n")
    assert "< 4800\n< 9000: success" in cli("shell", "cns", "s.txt").stdout
    shell("cie2-blank", fresh("cie2").export("script") + "verify 12345678 10\n")
    assert len(cieemu.load("a.card").info.files) == len(fresh("cie2").info.files)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verfy", "did you mean 'verify'"),
        ("cat", "usage: cat FILE"),
        ("00A4 0", "pairs of hexadecimal digits"),
        ("00A4 => yes", "comes hex"),
        ("cat 'a", "quote is left open"),
    ],
)
@pytest.mark.slow
def test_a_typo_anywhere_in_a_script_leaves_the_card_alone(line, message):
    error = shell("cns", f"verify 11111 => 6300\n{line}", status=1)
    assert "line 2" in error
    assert message in error
    assert cieemu.load("a.card").info.objects[1].tries_left == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0084000008 => 6982", "expected 6982, but the answer is"),
        ("0084000008 => ....9000", "expected ....9000"),
        ("cat DF1", "is a DF"),
        ("cd DF9", "did you mean"),
        ("cat D000/D300/D301", "6982"),
        ("open enc=00", "16 or 24 bytes"),
        ("rollback never", "no snapshot"),
        ("verify 1 xyz", "hexadecimal"),
    ],
)
@pytest.mark.slow
def test_a_script_stops_at_a_line_that_fails(line, message):
    assert message in shell("cns", f"0084000008 => *9000\n{line}\n", status=1)


@pytest.mark.unix
def test_completion_and_a_history_without_codes(folder):
    ours, theirs = os.openpty()
    env = {**os.environ, "XDG_STATE_HOME": str(folder), "TERM": "dumb", "INPUTRC": os.devnull}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)

    def answer(keys, until):
        os.write(ours, keys.encode())
        seen = b""
        while until.encode() not in seen:
            assert select.select([ours], [], [], host.DEADLINE)[0], seen
            seen += os.read(ours, 4096)
        return seen.decode()

    with subprocess.Popen([*CIEEMU, "shell", "cns"], env=env, **streams) as process:
        try:
            answer("", "3F00> ")
            answer("cd DF_N\t\n", "3F00/D000> ")
            assert "no command" in answer("oops\n", "D000> ")
            answer("verify 12345678\n", "D000> ")
            answer("00200010083132333435363738\n", "D000> ")
            assert "test 3F00:0010" in answer("rig\t\n", "D000> ")
            os.write(ours, b"\x04")
            assert process.wait(host.DEADLINE) == 0
        finally:
            process.kill()
    os.close(ours)
    os.close(theirs)
    assert (folder / "cieemu/history").read_text().split() == ["cd", "DF_NETLINK", "rights"]
