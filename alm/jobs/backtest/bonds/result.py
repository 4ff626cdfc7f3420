"""The result of a backtest of bonds: how each policy did, why, and what it held and traded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.backtest import performance
from alm.jobs.backtest.bonds import attribution_report, attribution_tables, report, tables
from alm.jobs.backtest.comparison import fallbacks
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from models.backtest.bonds.setup import BondSetup

TABLES = (
    *("policies", "risk", "attribution", "wealth", "periods", "decisions"),
    *("attribution_by_period", "attribution_by_bond", "holdings", "trades", "events"),
)


@dataclass(frozen=True, eq=False, repr=False)
class BondBacktest(JobResult):
    """How each policy did against an index of bonds, as `backtest_bonds` returns it.

    Returns and risks are fractions. A row with a `date` is about the period that starts on it.

    Parameters
    ----------
    notes : tuple of str
        Every repair, assumption and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "read" and "solve".

    Examples
    --------
    >>> def on(day, price):
    ...     bond = alm.Bond("gilt", "GOV", 0.04, "2030-06-30", price=price)
    ...     return alm.Snapshot(day, [bond], [1])
    >>> snapshots = alm.Snapshots([on("2026-06-30", 100), on("2026-12-31", 101)])
    >>> result = alm.backtest_bonds(snapshots, {"all": alm.FullReplication()}, 0.04, cash=1000)
    >>> result.trades["par"].round(6).tolist(), [round(e, 6) for e in result.index_returns]
    ([1000.0], [0.03])
    """

    kind = "backtest"

    _setup: BondSetup
    _books: tables.BondBooks
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Backtest of bonds"))
    _call: Call | None = None

    @property
    def status(self) -> str:
        """The weakest date's: "fallback", "feasible" or "optimal"; "done" if nothing is solved."""
        return performance.weakest_status(self._books)

    @property
    def index_returns(self) -> list[float]:
        """The index's total return in each period."""
        return [each.index_return for each in tables.periods_of(self._books)]

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each policy: tracking error, excess return, turnover and more, a year."""
        return tables.by_policy(self._books, tables.performance)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """For each policy: ex-ante and realised tracking error, and the bias statistic."""
        return tables.by_policy(self._books, tables.risk)

    @cached_property
    def attribution(self) -> pd.DataFrame:
        """For each policy, its return less the index's over the whole backtest, by source."""
        return tables.by_policy(self._books, attribution_tables.linked)

    @cached_property
    def attribution_by_period(self) -> pd.DataFrame:
        """Each period's active return by source, and the factor that links it to the whole."""
        return attribution_tables.by_period(self._books)

    @cached_property
    def attribution_by_bond(self) -> pd.DataFrame:
        """What each bond added to `attribution`, with the largest selection and default first."""
        return attribution_tables.by_bond(self._books)

    @cached_property
    def wealth(self) -> pd.DataFrame:
        """Each policy and the index by date, from 100, before that date's trades."""
        index = self.periods["index_return"].to_numpy()
        return performance.wealth_table(self._books, index, self._setup.dates)

    @cached_property
    def periods(self) -> pd.DataFrame:
        """The index in each period: its bonds, duration and return, and how much was assumed."""
        return tables.index_table(tables.periods_of(self._books))

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """A row for each policy and date: its status, trades, ex-ante risk and what followed."""
        return tables.decisions(self._books)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """Each bond that each policy held after each date's trades."""
        return tables.holdings(self._books)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """Each policy's trade list on each date, in par."""
        return tables.trades(self._books)

    @cached_property
    def events(self) -> pd.DataFrame:
        """Bonds of the index or a fund that were repaid, defaulted, lost their price or left."""
        members = {
            each.date: {bond.id for bond in compress(each.bonds, each.index)}
            for each in self._setup.snapshots
        }
        return tables.events(self._books, members)

    def figures(self) -> dict[str, Any]:
        risks, sources = self.risk.to_dict("index"), self.attribution.to_dict("index")
        policies = {
            name: {"description": self._setup.policies[name].describe(), **row}
            | {"risk": risks[name], "attribution": sources[name]}
            for name, row in self.policies.to_dict("index").items()
        }
        index = {"dates": self._setup.dates, "index_returns": self.index_returns}
        return self._headline | index | {"index": self._index, "policies": policies}

    def tables(self) -> Tables:
        own = {"runs": pd.DataFrame([self._headline]), **self._named(*TABLES)}
        return {
            name: performance.dates_as_text(each.reset_index(drop=each.index.name is None))
            for name, each in own.items()
        }

    def sections(self) -> Iterable[Section | None]:
        parts = self.attribution, self.attribution_by_period, self.attribution_by_bond
        yield report.outcome(self._setup, self.policies, self.risk, self._index)
        yield attribution_report.sources(*parts)
        yield report.ex_ante_risk(self.risk, self.decisions, self.periods)
        yield report.paths(self.wealth, self.periods)
        yield fallbacks(self.decisions, "These dates count in every figure above.")
        yield report.bond_events(self.events, self.trades, self._books)
        yield report.funds(self.decisions, self.holdings, self._setup.cash)

    def brief(self) -> Iterable[Block]:
        yield from report.brief(self._setup, self.policies, self.risk)
        yield from attribution_report.brief(self.attribution)

    def _background(self) -> Background:
        return report.background(self._setup, self.status)

    def _outline(self) -> str:
        return f" of {len(self._books)} policies, {self._setup.dates[0]} to {self._setup.dates[-1]}"

    @property
    def _index(self) -> dict[str, float]:
        return performance.growth(*self.periods[["index_return", "years"]].to_numpy().T)

    @property
    def _headline(self) -> dict[str, Any]:
        first, *_, last = self._setup.dates
        span = {"start": str(first), "end": str(last), "periods": len(self.periods)}
        return {"status": self.status, **span}
