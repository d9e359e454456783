"""Lists of holders as people keep them: workbooks, and the columns of a CSV file."""

import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

import cieemu
from cieemu.issuing import holder_list
from tests.support.host import cli, complaint

pytestmark = pytest.mark.usefixtures("folder")
SHEET_PART = "xl/worksheets/sheet1.xml"


def save_workbook(value, heading="PIN", number_format=None):
    book = openpyxl.Workbook()
    for row in (["Elenco"], [], ["Cognome", "Nome", heading], ["Prova", "Aldo", value]):
        book.active.append(row)
    if number_format:
        book.active["C4"].number_format = number_format
    book.save("h.xlsx")
    return book


def edit_sheet(change):
    with zipfile.ZipFile("h.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = change(parts[SHEET_PART])
    assert changed != parts[SHEET_PART]
    with zipfile.ZipFile("h.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in (parts | {SHEET_PART: changed}).items():
            archive.writestr(name, content)


def workbook_row():
    (row,) = holder_list.read("h.xlsx").rows
    return row


def csv_rows(*lines):
    Path("h.csv").write_text("\n".join(lines))
    return holder_list.read("h.csv").rows


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (123456, "00000000", "00123456"),
        (123456, "General", "123456"),
        (123456, "0000", "123456"),
        (123456, "#,##0.00", "123456"),
        (123456, r"0000\-0000", "00123456"),
        (123456, '"00"0', "00123456"),
        (123456, "[$-410]00000000_0;[Red]0", "00123456"),
        (1234.5, "General", "1234.5"),
        ("00123456", "@", "00123456"),
        ("#N/A", None, "#N/A"),
    ],
)
def test_a_cell_gives_the_code_that_it_shows(value, number_format, shown):
    save_workbook(value, number_format=number_format)
    assert workbook_row().settings["pin"] == shown


def test_a_date_cell_gives_its_day_in_any_format():
    save_workbook(datetime(1980, 2, 1, 9, 30), heading="Nato il", number_format="mm-dd-yy")
    assert workbook_row().settings["holder.birth_date"] == "1980-02-01"


def test_a_formula_gives_its_saved_value():
    save_workbook(7, number_format="0000")
    edit_sheet(lambda xml: xml.replace(b"<v>7</v>", b"<f>3+4</f><v>7</v>"))
    assert workbook_row().settings["pin"] == "0007"


def test_a_formula_whose_value_is_empty_text_is_an_empty_cell():
    save_workbook(7)
    edit_sheet(lambda xml: xml.replace(b't="n"><v>7</v>', b't="str"><f>""</f><v></v>'))
    assert workbook_row().settings == {"holder.surname": "Prova", "holder.given_name": "Aldo"}


def test_a_formula_without_a_value_is_a_mistake():
    save_workbook("=3+4")
    assert workbook_row().mistake.startswith("pin: its formula has no value")


def test_an_error_value_as_a_code_is_doubted():
    save_workbook("#DIV/0!")
    assert workbook_row().warnings == ("pin: looks like a spreadsheet's error value",)


def test_wrong_dimensions_hide_no_row():
    save_workbook(7)
    edit_sheet(lambda xml: xml.replace(b"A1:C4", b"A1:A1"))
    assert workbook_row().place == "h.xlsx, line 4"


def test_the_first_sheet_of_holders_is_read_and_others_are_named(caplog):
    book = save_workbook(7)
    book.copy_worksheet(book.active).title = "Altri"
    book.create_sheet("Note", index=0)
    book.save("h.xlsx")
    assert workbook_row().place == "h.xlsx, sheet 'Sheet', line 4"
    assert "sheet 'Altri': is left out" in caplog.text


def test_a_workbook_that_expands_too_far_is_refused():
    save_workbook(7)
    edit_sheet(lambda xml: xml + b" " * 64 * 2**20)
    with pytest.raises(cieemu.ProfileError, match="unpacks to more than 64 MiB"):
        workbook_row()


def test_a_damaged_sheet_is_refused():
    save_workbook(7)
    edit_sheet(lambda xml: xml.replace(b"</sheetData>", b""))
    with pytest.raises(cieemu.ProfileError, match="is damaged"):
        workbook_row()


def test_an_old_workbook_gets_the_way_out():
    Path("h.xls").write_bytes(bytes.fromhex("D0CF11E0A1B11AE1") + bytes(504))
    with pytest.raises(cieemu.ProfileError, match=r"save it as \.xlsx"):
        holder_list.read("h.xls")


@pytest.mark.parametrize(
    ("headings", "cells", "province"),
    [
        ("Nato a;Provincia", "Castro;LE", "LE"),
        ("Prov.;Nato a", "LE;Castro", "LE"),
        ("Nato a;Provincia;Residenza;Provincia", "Castro;LE;Bari;BA", "LE"),
        ("Nato a;Residenza;Provincia", "Roma;Bari;BA", None),
        ("Nato a;Residenza;Provincia di nascita", "Castro;Bari;LE", "LE"),
        ("Provincia", "BA", None),
    ],
)
def test_only_the_province_of_birth_is_used(headings, cells, province):
    (row,) = csv_rows(f"Cognome;Nome;{headings}", f"Prova;Aldo;{cells}")
    assert row.settings.get("holder.province") == province


def test_an_empty_name_is_a_person_with_one_name():
    (row,) = csv_rows("Cognome;Nome", "Prova;")
    assert row.settings == {"holder.surname": "Prova", "holder.given_name": ""}


def test_a_fiscal_code_stands_in_for_empty_cells():
    rows = csv_rows("Cognome;Nome;Sesso;CF", "Prova;Aldo;;PRVLDA80T31A662G", "Prova;Bice;;")
    assert [row.mistake for row in rows] == ["", "holder.sex: is empty"]


def test_too_many_rows_are_refused_before_the_rest_is_read():
    with pytest.raises(cieemu.ProfileError, match="20000 holders, not more"):
        csv_rows("Cognome;Nome", *["Prova;Aldo"] * 20_001, "x" * 2**21)


def test_a_line_has_a_limit():
    with pytest.raises(cieemu.ProfileError, match="line 2: is longer than"):
        csv_rows("Cognome;Nome", ";" * 2**21)


def test_only_a_short_code_without_zeros_is_doubted():
    rows = csv_rows("Cognome;Nome;PIN", "A;B;123456", "A;B;12345678", "A;B;01234", "A;B;")
    assert [len(row.warnings) for row in rows] == [1, 0, 0, 0]


@pytest.mark.slow
def test_a_warning_comes_once_with_its_line():
    csv_rows("Cognome;Nome;PIN", "Prova;Aldo;123456", "Prova;Bice;12345678")
    (warning,) = cli("new", "cns", "--csv", "h.csv", "-o", "out").stderr.splitlines()
    assert "h.csv, line 2: pin: has 6 digits where others have 8" in warning


@pytest.mark.slow
def test_the_same_mistake_names_each_line():
    csv_rows("Cognome;Nome;Nato il", "Prova;Aldo;01/02/80", "Prova;Bice;01/02/80")
    first, second = cli("new", "cns", "--csv", "h.csv", "-o", "out", status=1).stderr.splitlines()
    assert "line 2: holder.birth_date" in first
    assert "line 3: holder.birth_date" in second


@pytest.mark.slow
def test_a_mistake_in_a_setting_blames_no_line():
    csv_rows("Cognome;Nome", "Prova;Aldo", "Prova;Bice")
    message = complaint("new", "cns", "--csv", "h.csv", "--set", "pin=x", "-o", "out")
    assert "cns (setting): pin: expected" in message


@pytest.mark.slow
def test_a_workbook_gives_cards():
    save_workbook(datetime(1980, 12, 31), heading="Data di nascita")
    cli("new", "cns", "--csv", "h.xlsx", "-o", "out")
    assert cieemu.load("out/0001.card").info.holder.birth_date == date(1980, 12, 31)
