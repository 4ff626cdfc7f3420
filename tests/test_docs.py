"""The Python in the README and the docs runs, each page's blocks in order."""

import re
from pathlib import Path

import pytest

import alm

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("case_studies/*/*.md")),
]
CODE = {
    page: blocks
    for page in PAGES
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
}


def test_the_readme_and_the_guide_have_code():
    assert {"README.md", "python.md"} <= {page.name for page in CODE}


@pytest.mark.parametrize("page", CODE, ids=lambda page: page.name)
def test_the_code_on_a_page_runs_and_makes_something(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for block in CODE[page]:
        exec(compile(block, page.name, "exec"), names)
    assert any(type(each).__name__ in alm.__all__ for each in names.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
