"""Names that a browser, a spreadsheet or a solver could take for code stay text in every file."""

import csv
import html
import os
import re
import shutil
import subprocess
import zipfile
from datetime import date

import highspy
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.output.folder import write_folder
from alm.terminal.results import show_result
from tests.samples import RATINGS

NAMES = ("=1+1", "<b>x</b>", "</script><img src=x>", "@x", "+x", "[red]x[/]", "<r>x&</r>")
KINDS = ("plan", "credit-var", "rebalance")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
HEADLESS = ("headless", "disable-gpu", "no-first-run", "enable-logging=stderr", "dump-dom")
OFFLINE = ("disable-quic", "disable-background-networking", "disable-component-update")
OFFLINE += ("disable-sync", "host-resolver-rules=MAP * ~NOTFOUND")


@pytest.fixture(scope="module")
def results():
    """Each name is a bond, an issuer and a sector, and some are runs, agencies and titles."""
    bonds = tuple(
        alm.Bond(name, ("BBB", "B")[n % 2], 0.06, date(2028 + n, 1, 15), sector=name)
        for n, name in enumerate(NAMES)
    )
    fund = alm.Portfolio(bonds, dict.fromkeys(NAMES, 100.0))
    market = alm.Market("2025-01-15", 0.03, {e: 0.004 * 1.7**n for n, e in enumerate(RATINGS)})
    tree = alm.build_tree(fund, market, dates=["1y"], branches=[40])
    limits = [alm.Weight(by="sector", of=NAMES[1], min=0.1), alm.Weight(max=0.2)]
    risk = alm.credit_var(fund, market, scenarios=500)
    agencies, goal = dict.fromkeys(NAMES[:3], risk), alm.MinShortfall(confidence=0.9)
    found = (
        alm.optimise(tree, alm.MaxWealth(), limits, holdings=fund.holdings, validate=False),
        risk.beside({NAMES[1]: risk}),
        alm.rebalance(agencies, goal, fresh_scenarios=0, frontier=2),
    )
    named = {"title": NAMES[2], "name": NAMES[0], "input_hashes": {NAMES[1]: "0"}}
    return {kind: each.amended(**named) for kind, each in zip(KINDS, found, strict=True)}


def csv_cells(*paths):
    texts = (path.read_text(encoding="utf-8-sig").splitlines() for path in paths)
    return {cell for text in texts for row in csv.reader(text) for cell in row}


def formulas(cells):
    return [each for each in cells if re.match(r"[=+@]|-[^\d]", each)]


def workbook_cells(path):
    with zipfile.ZipFile(path) as book:
        assert not any(b"</f>" in book.read(each) for each in book.namelist())
    with CalamineWorkbook.from_path(path) as book:
        sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    return {cell for sheet in sheets for row in sheet for cell in row}


@pytest.mark.parametrize("kind", KINDS)
def test_names_stay_text_in_the_tables_the_page_and_the_terminal(results, kind, tmp_path, capsys):
    folder = results[kind].save(tmp_path)
    cells = csv_cells(*folder.glob("*.csv"))
    assert formulas(cells) == []
    assert {"'=1+1", "'@x", "'+x", "<b>x</b>"} <= cells
    assert set(NAMES) <= workbook_cells(folder / "results.xlsx")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert re.findall(r"<(?:b|img|r)\b", page) == []
    assert all(html.escape(name) in page for name in NAMES)
    show_result(results[kind], None)
    printed = capsys.readouterr().out
    assert all(name in printed for name in (NAMES[0], NAMES[2], "[red]x[/]"))


def test_names_stay_text_as_the_heads_of_columns(tmp_path):
    heads = [*NAMES, "Société"]
    table = pd.DataFrame([range(len(heads))], columns=heads).assign(day=date(2025, 1, 15))
    write_folder(tmp_path, {"input_hashes": {}}, {"wide": table}, b"", 1.0)
    assert formulas(csv_cells(tmp_path / "wide.csv")) == []
    assert (tmp_path / "wide.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert {*heads, date(2025, 1, 15)} <= workbook_cells(tmp_path / "results.xlsx")
    with pytest.raises(ValueError, match="cannot name a file and a sheet"):
        write_folder(tmp_path, {"input_hashes": {}}, {"../wide": table}, b"", 1.0)


def test_names_come_back_from_a_loss_table_and_a_tree_file(results, tmp_path):
    losses = results["credit-var"].write_losses(tmp_path / "losses.csv")
    alm.save_tree(results["plan"].tree, tree := tmp_path / "tree.csv")
    assert formulas(csv_cells(losses, tree)) == []
    assert set(alm.read_losses(losses, values=dict.fromkeys(NAMES, 100.0)).names) == set(NAMES)
    assert alm.read_tree(tree).asset_names == list(NAMES)


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_names_cannot_change_the_programme_in_a_solvers_file(one_year, tmp_path, ending):
    programme = alm.Programme(one_year("x >= 0\nend \\ =1+1"), alm.MaxWealth(), cash=1)
    programme.write(path := tmp_path / f"plan{ending}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(-1.102)


def test_a_name_cannot_move_the_terminals_cursor(tmp_path):
    study = alm.copy_example("credit-var", tmp_path)
    bonds = study.with_name("creditmetrics-bonds.csv")
    head, first, *rest = bonds.read_text().splitlines()
    bonds.write_text("\n".join([f"{head},sector,x\x1b[2J", f"{first},\x1b[1A,1", *rest, ""]))
    study, title = study.with_name("creditmetrics.toml"), "--set=title=\x1b[H"
    for words in ("check", "run"):
        result = CliRunner().invoke(app, [words, str(study), title], color=True)
        assert "x\\x1b[2J" in result.stdout
        assert "\x1b" not in result.output


def test_an_error_cannot_move_the_terminals_cursor(tmp_path):
    result = CliRunner().invoke(app, ["run", str(tmp_path / "\x1b[2J.toml")], color=True)
    assert "\\x1b[2J.toml" in result.stderr
    assert "\x1b" not in result.stderr


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_with_plotly_embedded_opens_offline_and_draws_every_chart(results, kind, tmp_path):
    page, console = opened(results[kind].report(tmp_path / "report.html"))
    assert console == []
    charts = re.findall(r'<div class="chart[ "].*?<script type', page, re.S)
    assert len(charts) >= 3
    assert all('class="trace ' in chart for chart in charts)
    assert re.findall(r"<(?:b|img|r)\b|font-weight: ?bold", "".join(charts)) == []
    labels = re.findall(r">([^<>]+)</text>", page)
    assert kind != "credit-var" or any("&lt;b&gt;x&lt;/b&gt;" in each for each in labels)


def opened(report):
    """The page once its scripts have run, and the lines on the browser's console."""
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("Chromium is not installed.")
    flags = [*HEADLESS, *OFFLINE, f"user-data-dir={report.parent / 'profile'}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), report.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    page = done.stdout.partition('<script id="plotly">')[0]
    return page, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
