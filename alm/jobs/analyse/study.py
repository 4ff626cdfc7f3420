"""A run of a study of the kind "analyse"."""

from concurrent.futures import Executor
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from alm.jobs.analyse.analysing import run_analysis
from alm.jobs.analyse.dating import valuation_date
from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.result import TABLES, Analysis
from alm.jobs.analyse.schema import AnalyseStudy
from alm.jobs.analyse.setup import AnalysisSetup
from alm.jobs.analyse.shown import holds
from alm.jobs.runner import Runner
from alm.reading.holdings.plausibility import check_one_currency
from alm.reading.holdings.reader import NoBonds, read_holdings
from alm.reading.holdings.treatment import KEEPABLE, LOCAL, NOT_RATED
from alm.study.input_summary import InputSummary
from models.progress import Progress
from scenario_trees.instruments.portfolio import Portfolio

_DEFAULTS: dict[str, Any] = {
    "unrated": NOT_RATED,
    "keep": KEEPABLE,
    "conventions": LOCAL,
    "missing_price": "yield",
}


class DatedRunner(Runner):
    """Where a study has no `as_of`, its priced holdings show the date."""

    @property
    def as_of(self) -> date:
        return self._dated[0]

    @cached_property
    def _dated(self) -> tuple[date, str]:
        """The valuation date, and a note of how it was found."""
        if self.study.as_of is not None:
            return self.study.as_of, ""
        name, table = self.priced_table
        assert table is not None
        keys = table.columns, table.sheet, table.decimal, table.date_order, table.where
        with self.within(name):
            return valuation_date(self.file(table.file), *keys)


class AnalyseRunner(DatedRunner):
    study: AnalyseStudy
    tables = TABLES

    @cached_property
    def index(self) -> Portfolio | None:
        """That of its own file, or else that of the portfolio's `index_weight` column."""
        if (table := self.study.index) is None:
            own = self.portfolio
            weighted = any(own.index.values()) and any(own.holdings.values())
            return _by_weights(replace(own, notes=())) if weighted else None
        self.refuse_idle((f"index.{e}" for e in ("group", "buckets") if e in table.given()), "here")
        with self.within("index"):
            return _by_weights(self.holdings(table))

    def _read_holdings(self, file: Path, options: dict[str, Any]) -> Portfolio:
        """No bond needs a rating, and a fund that is all cash has figures too."""
        return priced_holdings(file, self.as_of, _DEFAULTS | options)

    def read(self) -> None:
        own = self.study
        if own.credit and not self.index and not any(e.fitted for e in own.market.spreads.values()):
            self.refuse_idle(["credit"], "in an analysis without an index")
        inputs = self.portfolio, self.market, self.index, self.credit if own.credit else None
        with self.within("analyse"):
            options = own.analyse.given()
            self.setup = AnalysisSetup(*inputs, **options, seed=own.seed, dating=self._dated[1])

    def describe(self) -> InputSummary:
        setup = self.setup
        with self.within("valuing the portfolio"):
            fund = AnalysedFund.of(setup.portfolio, setup.market, setup.tenors, setup.bands)
        bonds = fund.by_bond()
        assets = bonds[["id", "issuer", "rating", "sector", "coupon", "maturity"]].assign(
            price=bonds["full_price"] / 100, units=bonds["par"], value=bonds["market_value"]
        )
        facts = [
            *setup.facts(),
            ("Fund", f"{holds(fund)}, worth {fund.whole['market_value']:,.2f}"),
        ]
        facts += [("Index", f"{len(setup.index.bonds):,} bonds")] if setup.index else []
        notes = tuple(dict.fromkeys([*setup.notes(), *fund.figures.notes]))
        return InputSummary(tuple(facts), assets.rename(columns={"id": "asset"}), notes)

    def run(self, progress: Progress, executor: Executor | None) -> Analysis:
        with self.within("valuing the portfolio"):
            return run_analysis(self.setup)


def priced_holdings(file: Path, as_of: date, options: dict[str, Any]) -> Portfolio:
    """In one currency. A file of cash alone is a fund too."""
    try:
        portfolio = read_holdings(file, as_of, **options)
    except NoBonds as error:
        if error.cash is None:
            raise
        return error.cash
    check_one_currency(portfolio)
    return portfolio


def _by_weights(index: Portfolio) -> Portfolio:
    """A file that has index weights beside its par describes a fund too, which is not wanted."""
    if not (any(index.index.values()) and any(index.holdings.values())):
        return index
    note = "The index is the column of index weights, and not the par and cash beside it."
    return replace(index, holdings={}, cash=0.0, notes=(*index.notes, note))
