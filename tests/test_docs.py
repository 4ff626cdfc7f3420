"""The manual is true to the product: its code and commands run, and its references resolve."""

import re
import shlex
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.jobs.registry import schema_of

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("case_studies/*/*.md")),
]
FENCE = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.S | re.M)
# What each guide's runs are cut down by, to take seconds.
GUIDES = {
    "pensions.md": [
        "tree.branches=[8,2,2,2]",
        "effort={tuning_paths=512,fresh_paths=1024,frontier=[]}",
    ],
    "backtests.md": ["tree.branches=[12,3]", "backtest.start=2035-10-31"],
    "scorecard.md": ["scorecard.start=2050-05-31"],
    "analyse.md": [],
    "credit-var.md": ["simulation.scenarios=5000"],
}


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [body for own, _, body in FENCE.findall(read(page)) if own == language]


def anchors(page):
    heads = re.findall(r"^#+ (.*)", FENCE.sub("", read(page)), re.M)
    return {re.sub(r"[^\w\- ]", "", head.lower()).replace(" ", "-") for head in heads}


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def test_the_readme_has_a_short_example_and_each_guide_has_one():
    (example,) = blocks(ROOT / "README.md", "python")
    assert len(example.splitlines()) <= 15
    assert all(blocks(ROOT / "docs" / name, "python") for name in (*GUIDES, "python.md"))


def test_the_readme_leads_to_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"({name})" not in read(PAGES[0])] == []


@each_of([page for page in PAGES if blocks(page, "python")])
def test_the_code_on_a_page_runs_and_makes_something(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert any(type(each).__name__ in alm.__all__ for each in names.values())
    if page == PAGES[0]:
        assert names["plan"].validation["verdict"].dropna().tolist() == ["holds"]


@each_of([ROOT / "docs" / name for name in GUIDES])
def test_a_guides_files_and_commands_make_reports_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _, title, body in FENCE.findall(read(page)):
        if title:
            Path(title).write_text(body, encoding="utf-8")
    reports = []
    for line in re.findall(r"^alm (.*)", "".join(blocks(page, "text")), re.M):
        words = shlex.split(line)
        if words[0] == "run":
            words += [f"--set={each}" for each in GUIDES[page.name]]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, (line, done.output)
        if "--out" in words:
            reports.append(Path(words[words.index("--out") + 1], "report.html"))
    assert reports
    assert all(report.stat().st_size for report in reports)


@each_of([page for page in PAGES if blocks(page, "toml")])
def test_a_page_shows_only_keys_that_studies_have(page):
    for document in map(tomllib.loads, blocks(page, "toml")):
        kind = schema_of(
            document.get("kind", "pension" if "pension" in page.name else "credit-var"), document
        )
        if "kind" in document:
            kind.model_validate(document)
        assert set(document) <= set(kind.model_fields)


@each_of(PAGES)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_each_equation_leads_to_code():
    found = []
    for section in read(ROOT / "docs" / "mathematics.md").split("\n## ")[1:]:
        package = re.search(r"code\sis\sin\s`(\w+)`", section)[1]
        names = re.findall(r"`([\w.]+)` \|$", section, re.M)
        assert len(names) == section.count("\n| ") - 1
        found += [resolve_name(f"{package}.{name}") for name in names]
    assert len(found) > 30
    assert all(map(callable, found))
