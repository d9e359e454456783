import json
import os
import re
from datetime import date

import pytest

import cieemu
from cieemu.issuing import holder_list
from tests.support.host import CIEEMU, cli, complaint, run

pytestmark = pytest.mark.usefixtures("folder")
SHEET = """\
Elenco di prova, anno 2026;;;;;;
;;;;;;
COGNOME;Nome;Sesso;Data di Nascita;Comune di nascita;PIN;Note
D'Angelò;Niccolò;m;02/01/1985;Forlì;'00123456;=1+1
;;;;;;

"Prova; detta";Bice;Femmina;3/4/1992 00:00:00;Roma;;
"""


@pytest.mark.slow
def test_a_sheet_gives_a_card_for_each_holder(folder):
    (folder / "h.csv").write_text(SHEET, encoding="cp1252", newline="\r\n")
    done = cli("new", "cie3", "--csv", "h.csv", "-o", "out", "--set", "pin=55555555", "--json")
    first, second = (cieemu.load(each["file"]) for each in json.loads(done.stdout))
    assert (first.info.holder.fiscal_code, first.info.pin) == ("DNGNCL85A02D704T", "00123456")
    assert (second.info.holder.surname, second.info.pin) == ("Prova; detta", "55555555")
    assert second.info.holder.birth_date == date(1992, 4, 3)
    assert (
        first.export("ca") == second.export("ca") == (folder / "out/authority/ca.pem").read_text()
    )
    assert "left out: Note" in done.stderr
    assert "exists already" in complaint("new", "cie3", "--csv", "h.csv", "-o", "out")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_every_way_of_saving_it_reads_alike(encoding, delimiter, folder):
    (folder / "a.csv").write_text(SHEET)
    other = "sep=x\n" + SHEET.replace("; ", "!").replace(";", delimiter).replace("!", "; ")
    (folder / "b.csv").write_text(other, encoding=encoding, newline="\r\n")
    a, b = ([row.settings for row in holder_list.read(name).rows] for name in ("a.csv", "b.csv"))
    assert a == b


def test_bad_rows_are_reported_before_anything_is_written(folder):
    rows = [
        "Verdi;Ada;F;31/02/1990;Roma",
        '"Verdi\n";Ada;F;1/2/90;Roma',
        "Verdi;Ada;F;1/2/1990;Atlantide",
        ";;F;1/2/1990;Roma",
        "Verdi;Ada;F;1/2/1990;Roma;123",
        "Verdi;Ada;F;1/2/1990;Roma;;;more",
    ]
    (folder / "h.csv").write_text(SHEET + "\n".join(rows))
    done = cli("new", "cie3", "--csv", "h.csv", "-o", "out", "--authority", "ca", status=1)
    causes = [line.partition("h.csv, line ")[2] for line in done.stderr.splitlines()]
    assert [": ".join(cause.split(": ")[:2])[:24] for cause in causes] == [
        "7: holder.surname",  # Two warnings come first: a semicolon in a name, and a short PIN.
        "13: pin",
        "8: holder.birth_date",
        "9: holder.birth_date",
        "11: holder.birth_place",
        "12: holder.surname",
        "13: pin",
        "14: has more cells than ",
    ]
    assert [path.name for path in folder.iterdir()] == ["h.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2", "no line has the headings"),
        ("cognome;nome\n", "from 1 to 20000 holders, not 0"),
        ("cognome;nome;surname\na;b;c", "two columns give holder.surname"),
        ("cognome;nome;data di nasita\na;b;c", "did you mean 'data di nascita'"),
    ],
)
def test_a_sheet_without_a_clear_header_is_refused(text, message, folder):
    (folder / "h.csv").write_text(text)
    assert message in complaint("new", "cns", "--csv", "h.csv", "-o", "out")


@pytest.mark.slow
def test_a_count_gives_different_holders_and_a_seed_the_same_again():
    outputs = [cli("new", "cns", "--count", 5, "--seed", 1, "-o", name).stdout for name in "ab"]
    assert outputs[0].replace("a/", "b/") == outputs[1]
    _, serials, codes, *_ = zip(*map(str.split, outputs[0].splitlines()), strict=True)
    assert len(set(serials)) == len(set(codes)) == 5
    assert (
        len({row.settings["holder.birth_date"] for row in holder_list.fictitious(20000).rows})
        == 20000
    )
    assert "expected from 1" in complaint("new", "cns", "--count", 0, "-o", "c")
    assert "pin: expected" in complaint("new", "cns", "--count", 3, "--set", "pin=x", "-o", "c")


@pytest.mark.slow
@pytest.mark.unix
def test_a_terminal_gets_a_progress_bar():
    master, slave = os.openpty()
    new = ("new", "muscle", "--count", 2, "-o", "out")
    run("sh", "-c", f'"$@" 2>{os.ttyname(slave)}', "sh", *CIEEMU, *new)
    assert re.search(rb"Issuing .*#+.* 2/2", os.read(master, 4096))
    os.close(master)
    os.close(slave)
