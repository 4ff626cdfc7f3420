"""Small plans, and a report read back as text and chart data."""

import json
from dataclasses import replace
from datetime import date
from html.parser import HTMLParser

import numpy as np
import pytest

import alm
from alm.jobs.plan.result import PlanRecord
from alm.output import page
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset
from tests.samples import RATINGS


class Page(HTMLParser):
    """`text`, `rows` and `charts` are keyed by the id of their section."""

    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.text, self.rows, self.charts = source, [], {}, {}, {}
        self._section, self._raw, self._in_cell = "top", None, False
        self.feed(source)
        self.text = {key: " ".join(text.split()) for key, text in self.text.items()}

    def row(self, section, start):
        rows = ([" ".join(cell.split()) for cell in row] for row in self.rows[section])
        return next(row[1:] for row in rows if row and row[0].startswith(start))

    def trace(self, section, name, chart=0):
        traces = self.charts[section][chart]["data"]
        return next(each for each in traces if each.get("name", "").startswith(name))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag in ("section", "aside"):
            self._section = dict(attributes)["id"]
        elif tag in ("script", "style"):
            self._raw = dict(attributes).get("type", tag)
        elif tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag == "td":
            self.rows[self._section][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._raw, self._in_cell = None, self._in_cell and tag != "td"

    def handle_data(self, data):
        if self._raw == "application/json":
            self.charts.setdefault(self._section, []).append(json.loads(data))
        elif not self._raw:
            self.text[self._section] = f"{self.text.get(self._section, '')} {data}"
            if self._in_cell:
                self.rows[self._section][-1][-1] += data


@pytest.fixture
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    return lambda plan: Page(plan.report(path).read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _without_plotly(request, monkeypatch):
    """Its five megabytes would be most of these tests' time."""
    if "embedded" not in request.node.name:
        monkeypatch.setattr(page, "get_plotlyjs", lambda: "")


@pytest.fixture(scope="session")
def one_year():
    """A bond at 1 ends at 0.5, 0.9, 1.1 or 1.2, with chances 2%, 8%, 60% and 30%: 1.102 on average.

    Its 95% VaR is a loss of 10%, and its CVaR (0.02 x 50% + 0.03 x 10%) / 0.05 = 26%.
    """

    def tree(name="bond", issuer="", rating=""):
        def stage(time, chances, prices):
            size, price = len(chances), np.array(prices, float)[:, None]
            parents = np.zeros(size, int)
            return Stage(time, parents, np.array(chances), np.ones(size), price, 0 * price)

        stages = stage(0.0, [1.0], [1]), stage(1.0, [0.02, 0.08, 0.6, 0.3], [0.5, 0.9, 1.1, 1.2])
        return Tree((Asset(name, issuer, rating),), stages)

    return tree


@pytest.fixture(scope="session")
def limited(one_year):
    """A CVaR of 13% allows half of 1,000 in the bond. 100 is paid out in a year."""
    limit = alm.WealthCVaR(target_return=0.0, max=0.13)
    due = [alm.Liability("12m", 100)]
    return alm.optimise(one_year(), alm.MaxWealth(), [limit], cash=1000, liabilities=due)


@pytest.fixture(scope="session")
def with_variant(limited, one_year):
    """The variant buys only the bond, and borrows the 100."""
    due = [alm.Liability("12m", 100)]
    free = alm.optimise(
        one_year(), alm.MaxWealth(), cash=1000, liabilities=due, allow_shortfall=True
    )
    free = replace(free, _record=PlanRecord(name="Free"))
    return replace(limited, _record=PlanRecord(name="Limited", variants={"Free": free}))


@pytest.fixture(scope="session")
def validated():
    today = date(2020, 1, 15)
    bonds = [
        alm.Bond(id=rating, issuer=rating, rating=rating, coupon=0.04, maturity=date(2025, 1, 15))
        for rating in ("A", "BBB")
    ]
    market = alm.Market(today, 0.02, {each: 0.005 * 1.7**n for n, each in enumerate(RATINGS)})
    tree = alm.build_tree(bonds, market, dates=["6m", "12m"], branches=[16, 16], seed=1)
    limits = [alm.WealthCVaR(target_return=0.0, max=0.02), alm.Weight(max=0.6)]
    return alm.optimise(tree, alm.MaxWealth(), limits, cash=1e6, validate=alm.FreshTest(paths=32))
