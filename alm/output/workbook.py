"""The result tables as an Excel workbook, a sheet each."""

import io
import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from alm.output.formats import decimals
from alm.output.provenance import FORMAT_VERSION

MAX_ROWS = 20_000
"""A longer table is left to its CSV file. Part of one would give wrong totals."""

_MONEY = {"before", "trade", "units", "cost", "after", "liability", "cash_before", "costs", "cash"}
_MONEY |= {"mean", "exposure", "expected_loss", "par", "interest", "principal"}
_SHARES = {"weight", "confidence", "expected_return", "negative_spreads", "crossing_spreads"}
_QUOTED = {"yield", "yield_to_maturity", "yield_to_worst", "yield_to_call", "real_yield", "coupon"}
_RARE = {"tree", "matrix", "migration_error", "jump_error", "arbitrage_gain"}
_AS_THEY_ARE = {"node", "parent", "probability", "mean_error", "covariance_error", "year"}
_WIDEST, _SAMPLE = 70, 500


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path, wealth: float) -> None:
    """`wealth` is the size of the fund, which settles how many decimals money shows."""
    # Built in memory, so that a full disk is an ordinary OSError and leaves no open files.
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    book.set_custom_property("format_version", FORMAT_VERSION)
    money = f"#,##0.{'0' * decimals(wealth)}".rstrip(".")
    for name, table in tables.items():
        sheet = book.add_worksheet(name)
        if len(table) > MAX_ROWS:
            words = (
                f"This table has {len(table):,} rows, and a sheet here holds at most "
                f"{MAX_ROWS:,}. All of it is in {name}.csv, beside this workbook."
            )
            sheet.write_string(0, 0, words)
            continue
        for place, (head, column) in enumerate(table.items()):
            _write_column(book, sheet, place, column, _pattern(name, str(head), money))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    book.close()
    path.write_bytes(content.getvalue())


def _pattern(table: str, head: str, money: str) -> str | None:
    """None is for a column whose rows have different units: each cell then goes by its size."""
    if head in _QUOTED or head == "option_value":
        return "0.000%" if head in _QUOTED else "0.000"
    in_money = head in _MONEY or head.endswith(("wealth", "_value", "std"))
    in_money |= head.startswith(("credit_var", "expected_shortfall"))
    if in_money or (head == "value" and table.endswith("holdings")):
        return money
    if head in _SHARES | _RARE:
        return "0.00%" if head in _SHARES else "0.0000%"
    return "General" if head in _AS_THEY_ARE else None


def _write_column(
    book: Any, sheet: Any, place: int, column: pd.Series, pattern: str | None
) -> None:
    """Text is written as a string, so that it can never be a formula, a link or a number."""
    large, small, whole = (
        book.add_format({"num_format": pattern or own}) for own in ("#,##0.00", "0.000000", "#,##0")
    )
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    day, name = book.add_format({"num_format": "yyyy-mm-dd"}), str(column.name)
    cells = column.astype(object).where(column.notna(), None).tolist()
    for row, cell in enumerate(cells, start=1):
        if isinstance(cell, str):
            sheet.write_string(row, place, _valid(cell), wrapped if len(cell) > _WIDEST else None)
        elif isinstance(cell, date):
            sheet.write_datetime(row, place, cell, day)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, place, cell)
        elif cell is not None and math.isfinite(cell):
            style = whole if isinstance(cell, int) else large if abs(cell) >= 100 else small
            sheet.write_number(row, place, cell, style)
    head = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
    sheet.write_string(0, place, _valid(name), head)
    sample = cells[:: len(cells) // _SAMPLE + 1]
    widths = [
        len(str(c)) if isinstance(c, str | date) else max(len(f"{c or 0:,.2f}"), 10) for c in sample
    ]
    sheet.set_column(place, place, min(max([len(name) + 2, *widths]), _WIDEST) + 2)


def _valid(text: str) -> str:
    """A file's name, which notes quote, may not be valid Unicode."""
    return text.encode(errors="replace").decode()
