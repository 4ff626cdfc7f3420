"""What is too large is refused with its limit, before the work of reading it."""

import zipfile
from datetime import date

import pytest
import xlsxwriter

from alm.reading.holdings.reader import read_holdings
from alm.reading.losses.reader import read_losses
from alm.reading.tables import limits, sources, workbooks
from scenario_trees.errors import InputError

TODAY = date(2024, 3, 15)
ROWS = [["id", "rating", "coupon", "maturity", "par"], ["X", "A", "4%", "2030-06-15", "100"]]
TEXT = "".join(",".join(row) + "\n" for row in ROWS)


def workbook(path, change=lambda book, sheet: None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        change(book, sheet)
    return path


def test_a_huge_file_is_refused_without_being_read(write, monkeypatch):
    with (path := write(TEXT)).open("ab") as file:
        file.truncate(limits.MAX_BYTES + 1)
    monkeypatch.setattr(sources, "decode", None)
    with pytest.raises(InputError, match=r"input.csv is larger than the limit of 100 MB"):
        read_holdings(path, TODAY)
    with pytest.raises(InputError, match=r"larger than the limit of 100 MB. A larger table must"):
        read_losses(path, {"par": 1})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT + "x\n" * 60_000, "has 60,002 rows; the limit is 50,000"),
        (TEXT.replace("par", "par" + "," * 9_995) + "x\n" * 1_000, "the limit is 10,000,000"),
        (TEXT + "x" * 200_000, "row 3: a cell is longer than the limit of 131,072 characters"),
    ],
    ids=["rows", "cells", "characters"],
)
def test_text_beyond_a_limit_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_holdings(write(text), TODAY)


def test_a_spreadsheets_million_empty_rows_do_not_count(write):
    assert read_holdings(write(TEXT + ",,,,\n" * 1_048_574), TODAY).holdings == {"X": 100}


def test_a_workbook_that_unpacks_to_too_much_is_not_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := workbook(tmp_path / "bomb.xlsx"), "a", zipfile.ZIP_DEFLATED) as z:
        z.writestr("xl/filling.xml", b" " * 1_000_000)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1_000_000)
    monkeypatch.setattr(workbooks, "CalamineWorkbook", None)
    with pytest.raises(InputError, match=r"bomb.xlsx unpacks to more than the limit of 1 MB"):
        read_holdings(path, TODAY)


def test_a_workbook_that_understates_its_size_is_damaged(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := workbook(tmp_path / "bomb.xlsx"), "a", zipfile.ZIP_DEFLATED) as z:
        z.writestr("xl/filling.xml", b" " * 1_000_000)
        z.getinfo("xl/filling.xml").file_size = 10
    monkeypatch.setattr(workbooks, "CalamineWorkbook", None)
    with pytest.raises(InputError, match="it is damaged"):
        read_holdings(path, TODAY)


def test_a_far_cell_is_named_and_a_far_format_is_harmless(tmp_path):
    stray = workbook(tmp_path / "a.xlsx", lambda _, sheet: sheet.write("XFD700", "x"))
    with pytest.raises(InputError, match="reaches XFD700; the limit is 10,000,000 cells"):
        read_holdings(stray, TODAY)
    formatted = workbook(
        tmp_path / "b.xlsx",
        lambda book, sheet: sheet.write_blank("XFD700", None, book.add_format({"bold": True})),
    )
    assert read_holdings(formatted, TODAY).holdings == {"X": 100}
