"""The folder of results: what it holds, and that saving can lose nothing."""

import hashlib
import json
import os
import signal
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import alm
from alm.jobs.plan.result import PlanRecord
from alm.output import ownership, workbook


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def sheet(folder, name):
    with CalamineWorkbook.from_path(folder / "results.xlsx") as book:
        return book.get_sheet_by_name(name).to_python()


def test_the_files_hold_the_plans_figures_in_full(validated, tmp_path):
    folder = validated.save(tmp_path / "new" / "results")
    assert json.loads((folder / "summary.json").read_text()) == validated.summary
    for name in ("trades", "positions", "holdings", "nodes", "wealth", "limits", "validation"):
        saved = pd.read_csv(folder / f"{name}.csv", dtype=str)
        table = getattr(validated, name)
        assert list(saved) == list(table) == sheet(folder, name)[0]
        figures = table.select_dtypes("float")
        pd.testing.assert_frame_equal(saved[list(figures)].map(float), figures, check_exact=True)
    _, *rows = sheet(folder, "wealth")
    assert sum(p * wealth for _, p, wealth in rows) == pytest.approx(validated.expected_wealth)
    assert {"diagnostics.csv", "migrations.csv", "report.html"} <= set(contents(folder))


def test_a_variant_has_tables_of_its_own(with_variant, tmp_path):
    runs = pd.read_csv(with_variant.save(tmp_path) / "runs.csv").set_index("run")
    assert runs["expected_return"].to_dict() == pytest.approx({"Limited": 0.051, "Free": 0.102})
    trades = pd.read_csv(tmp_path / f"{runs['prefix']['Free']}trades.csv")
    assert trades["trade"].tolist() == pytest.approx([1000])


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-2", "{=1+1}", "https://example.com", "007"])
def test_text_stays_text(one_year, tmp_path, name):
    alm.optimise(one_year(name, "Société"), alm.MaxWealth(), cash=1000).save(tmp_path)
    line = (tmp_path / "trades.csv").read_text(encoding="utf-8").splitlines()
    assert line[0].startswith("\ufeffasset")
    assert line[1].startswith("'" * (name[0] in "=@-") + f"{name},Société,")
    assert sheet(tmp_path, "trades")[1][:2] == [name, "Société"]
    with zipfile.ZipFile(tmp_path / "results.xlsx") as book:
        sheets = b"".join(book.read(each) for each in book.namelist() if "worksheets" in each)
    assert b"</f>" not in sheets
    assert b"<hyperlink" not in sheets


def test_a_sheet_that_would_be_too_long_names_its_csv(limited, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 4)
    limited.save(tmp_path)
    [[words]] = sheet(tmp_path, "nodes")
    assert "has 5 rows" in words
    assert "nodes.csv" in words
    assert len(pd.read_csv(tmp_path / "nodes.csv")) == len(sheet(tmp_path, "wealth")) == 5


def test_a_rerun_removes_our_stale_tables_and_nothing_else(with_variant, limited, tmp_path):
    fresh = set(contents(limited.save(tmp_path / "fresh")))
    folder = with_variant.save(tmp_path / "used")
    theirs = {"frontier.csv": b"mine", "variant1-trades.csv": b"edited"}
    for name, content in theirs.items():
        (folder / name).write_bytes(content)
    found = contents(limited.save(folder))
    assert set(found) == fresh | set(theirs)
    assert theirs.items() <= found.items()


@pytest.mark.parametrize("name", ["holdings.csv", "report.html", "summary.json"])
@pytest.mark.parametrize("saved_before", [False, True])
def test_a_file_that_is_not_ours_is_never_replaced(limited, tmp_path, name, saved_before):
    if saved_before:
        limited.save(tmp_path)
    (tmp_path / name).write_text("id,par")
    before = contents(tmp_path)
    with pytest.raises(alm.InputError, match=f"would replace {name}, which alm did not write"):
        limited.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_result_that_became_an_input_is_not_replaced(limited, tmp_path):
    digest = hashlib.sha256((limited.save(tmp_path) / "positions.csv").read_bytes()).hexdigest()
    with pytest.raises(alm.InputError, match=r"positions\.csv"):
        replace(limited, _record=PlanRecord(input_hashes={"positions.csv": digest})).save(tmp_path)


def test_a_report_written_alone_may_be_replaced(limited, with_variant, tmp_path):
    limited.report(tmp_path / "report.html")
    assert b"side by side" in contents(with_variant.save(tmp_path))["report.html"]


def test_the_record_reaches_nothing_outside_its_folder(limited, tmp_path):
    (outside := tmp_path / "outside.csv").write_bytes(b"mine")
    (folder := tmp_path / "results").mkdir()
    record = {"../outside.csv": [hashlib.sha256(b"mine").hexdigest()]}
    (folder / ownership.RECORD).write_text(json.dumps(record))
    limited.save(folder)
    assert outside.read_bytes() == b"mine"


@pytest.mark.parametrize(("step", "call"), [("fsync", 3), ("replace", 1), ("replace", 8)])
@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(28, "No space left on device"), alm.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_part_way_leaves_earlier_results_whole(
    with_variant, tmp_path, monkeypatch, step, call, links, failure, seen
):
    before, real, calls = contents(with_variant.save(tmp_path)), getattr(os, step), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise failure
        return real(*arguments)

    def no_links(*_):
        raise PermissionError

    monkeypatch.setattr(os, step, failing)
    monkeypatch.setattr(os, "link", os.link if links else no_links)
    with pytest.raises(seen):
        with_variant.variants["Free"].save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot catch the signal.")
def test_being_told_to_terminate_part_way_leaves_earlier_results_whole(
    with_variant, tmp_path, monkeypatch
):
    before, real, calls = contents(with_variant.save(tmp_path)), os.replace, []

    def terminated(*paths):
        calls.append(paths)
        if len(calls) == 5:
            assert callable(signal.getsignal(signal.SIGTERM))
            signal.raise_signal(signal.SIGTERM)
        real(*paths)

    monkeypatch.setattr(os, "replace", terminated)
    with pytest.raises(SystemExit, match="143"):
        with_variant.variants["Free"].save(tmp_path)
    assert contents(tmp_path) == before
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("name", ["plan.lp", "tree.csv", "tree.npz", "losses.csv", "report.html"])
def test_a_single_file_that_outgrows_the_disk_leaves_the_earlier_one(validated, tmp_path, name):
    resource = pytest.importorskip("resource")
    generator = validated.tree.recipe.generator
    fund = alm.Portfolio(generator.universe.securities, {"A": 100.0})
    write = {
        "plan.lp": alm.Programme(validated.tree, alm.MaxWealth(), cash=1).write,
        "losses.csv": alm.credit_var(fund, generator.market, scenarios=500).write_losses,
        "report.html": validated.report,
    }.get(name, lambda path: alm.save_tree(validated.tree, path))
    write(tmp_path / name)
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[name]) // 2, limits[1]))
    try:
        with pytest.raises(alm.InputError, match=f"{name} cannot be written: File too large"):
            write(tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


def test_what_is_stored_has_a_version_and_no_pickle(validated, tmp_path):
    alm.save_tree(validated.tree, validated.save(tmp_path) / "tree.npz")
    with np.load(tmp_path / "tree.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    files = contents(tmp_path)
    for text in (arrays["header"].tobytes(), files["summary.json"], files[ownership.RECORD]):
        assert json.loads(text)["format_version"] == 1
    with zipfile.ZipFile(tmp_path / "results.xlsx") as book:
        assert b'"format_version"' in book.read("docProps/custom.xml")


def test_a_mix_of_two_runs_left_by_a_power_cut_can_be_saved_over(with_variant, tmp_path):
    earlier = contents(with_variant.save(tmp_path))["trades.csv"]
    with_variant.variants["Free"].save(tmp_path)
    (tmp_path / "trades.csv").write_bytes(earlier)
    with_variant.variants["Free"].save(tmp_path)
    assert pd.read_csv(tmp_path / "trades.csv")["trade"].tolist() == pytest.approx([1000])


def test_a_folder_that_cannot_be_made_is_refused_in_words(limited, tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(alm.InputError, match="results cannot be written"):
        limited.save(tmp_path / "file" / "results")
