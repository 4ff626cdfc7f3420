"""A folder of results: the summary, CSV tables, the workbook and the report."""

import csv
import json
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from alm import atomic
from alm.output import ownership
from alm.output.workbook import write_workbook
from alm.reading.tables.formulas import quoted

_SUMMARY, _WORKBOOK = "summary.json", "results.xlsx"
_BLOCK = 50_000
_TABLE_NAME = re.compile(r"[a-z][a-z0-9_-]{0,30}")
"""Users' names are never part of one: they could leave the folder, or be too long for Excel."""


def write_folder(
    folder: Path,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    report: bytes,
    wealth: float,
) -> Path:
    """Replace the folder's earlier results, all together. Any other file is left alone."""
    if odd := [name for name in tables if not _TABLE_NAME.fullmatch(name)]:
        raise ValueError(f"{odd[0]!r} cannot name a file and a sheet. Number it, as variants are.")
    names = [*(f"{name}.csv" for name in tables), _WORKBOOK, ownership.REPORT, _SUMMARY]
    with atomic.errors_in_words(folder):
        earlier = ownership.claim(folder, names, summary["input_hashes"].values())
        with atomic.drafting(folder) as drafts:
            for name, table in tables.items():
                _write_csv(table, drafts / f"{name}.csv")
            write_workbook(tables, drafts / _WORKBOOK, wealth)
            (drafts / ownership.REPORT).write_bytes(report)
            text = json.dumps(summary, indent=2, allow_nan=False)
            (drafts / _SUMMARY).write_text(f"{text}\n", encoding="utf-8")
            ownership.write_record(drafts, earlier)
            stale = [name for name in earlier if name not in names]
            atomic.publish(drafts, [ownership.RECORD, *stale, *names])
    return folder


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Full precision. Excel needs a byte-order mark to read anything beyond ASCII."""
    heads = [quoted(str(head)) for head in table.columns]
    texts = (column.unique() for _, column in table.select_dtypes(exclude="number").items())
    plain = all(str(cell).isascii() for cell in chain(heads, *texts))
    encoding = "utf-8" if plain else "utf-8-sig"
    with path.open("x", newline="", encoding=encoding, errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(heads)
        for start in range(0, len(table), _BLOCK):
            block = table.iloc[start : start + _BLOCK]
            writer.writerows(zip(*(_cells(column) for _, column in block.items()), strict=True))


def _cells(column: pd.Series) -> list[Any]:
    cells = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind in "iuf":
        return cells
    return [quoted(cell) if isinstance(cell, str) else cell for cell in cells]
