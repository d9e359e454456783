"""`export files`, and how what an export gives is stored."""

import pytest

import cieemu
from cieemu import exports, terminal
from cieemu.terminal import files as reading
from cieemu.terminal.channel import Channel
from tests.support import host
from tests.support.probe import Probe, fresh, raw


def card_with(files):
    return cieemu.issue("cie2-blank", files=files)


def test_a_cie3_has_a_folder_for_each_application(folder):
    card = fresh("cie3")
    card.save("a.card")
    host.cli("export", "a.card", "files", "-o", "out")
    assert (folder / "out/DF_ICAO/DG1.bin").read_bytes() == raw(
        "615D5F1F5A", "".join(card.info.mrz).encode()
    )
    assert (folder / "out/DF_CIE/EF.Cert_CIE.bin").read_bytes() == card.export("cert", der=True)
    assert (folder / "out/EF.CardAccess.bin").is_file()
    assert len(list(folder.glob("out/*/EF.SOD.bin"))) == 2
    assert terminal.read(cieemu.load("a.card")).failed == []


@pytest.mark.parametrize("profile", ["cie3", "cns", "cie2-blank", "pcsc8"])
def test_every_file_but_the_mf_has_an_entry(profile):
    card = fresh(profile)
    assert len(card.export("files")) == len(card.info.files) - 1


def test_a_file_is_what_a_terminal_reads():
    card = fresh("cns")
    assert card.export("files")["DF1/EF_C_Carta.bin"] == reading.read(Channel(card), "1100/1101")


def test_records_follow_each_other():
    probe = Probe(fresh("cns"))
    probe.ok("00A4080C", "3F01")
    records = [probe.ok(f"00B2{number:02X}04", le="00") for number in (1, 2)]
    assert probe.card.export("files")["EF_KeyPub.bin"] == b"".join(records)


def test_muscle_s_objects_are_its_files():
    card = cieemu.issue("muscle", objects={"note": {"text": "ciao"}})
    assert card.export("files") == {"6E6F7465.bin": b"ciao"}


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("..", "__"),
        ("../../up", "_._.._up"),
        ("/root", "_root"),
        ("C:\\a", "C__a"),
        ("nul.txt", "_nul.txt"),
        ("-rf", "_rf"),
        ("città\n", "citt__"),
        ("a" * 300, "a" * 64),
    ],
)
def test_a_name_is_made_safe(name, safe):
    card = card_with(
        {name: {"path": "1000", "structure": "df"}, "in": {"path": "1000/1001", "hex": "01"}}
    )
    assert card.export("files") == {f"{safe}/": b"", f"{safe}/in.bin": b"\x01"}


def test_names_that_would_collide_get_their_identifiers():
    card = card_with(
        {
            "a/b": {"path": "1001", "hex": "01"},
            "A_B": {"path": "1002", "hex": "02"},
            "a_b.bin": {"path": "1003", "structure": "df"},
            "a_b~1001": {"path": "1004", "hex": "04"},
        }
    )
    assert card.export("files") == {
        "a_b~1001.bin": b"\x01",
        "A_B~1002.bin": b"\x02",
        "a_b.bin~1003/": b"",
        "a_b_1001.bin": b"\x04",
    }


def test_an_empty_df_is_an_empty_folder(folder):
    exports.write(fresh("cns").export("files"), "out")
    assert list((folder / "out/DF_DS").iterdir()) == []


def test_nothing_is_written_if_a_name_is_taken(folder):
    (folder / "EF_GDO.bin").write_text("mine")
    with pytest.raises(cieemu.Error, match=r"EF_GDO\.bin exists already"):
        exports.write(fresh("cns").export("files"), folder)
    assert [(each.name, each.read_text()) for each in folder.iterdir()] == [("EF_GDO.bin", "mine")]


@pytest.mark.unix
def test_no_link_leads_out_of_the_folder(folder):
    for name in ("out", "elsewhere"):
        (folder / name).mkdir()
    (folder / "out/DF1").symlink_to(folder / "elsewhere")
    with pytest.raises(cieemu.Error, match="exists already"):
        exports.write(fresh("cns").export("files"), "out")
    assert list((folder / "elsewhere").iterdir()) == []


def test_a_plugin_s_path_cannot_leave_the_folder(folder):
    with pytest.raises(cieemu.Error, match="not a path inside"):
        exports.write({"a/../../up.bin": b""}, "out")
    assert list(folder.iterdir()) == []


def test_a_single_file_is_not_replaced(folder):
    exports.write("first", "a.pem")
    with pytest.raises(cieemu.Error, match=r"a\.pem: cannot be written: file exists"):
        exports.write(b"second", "a.pem")
    assert (folder / "a.pem").read_text() == "first"


@pytest.mark.slow
def test_the_command_asks_for_a_folder():
    assert "-o DIR" in host.cli("export", "cie2-blank", "files", status=2).stderr
