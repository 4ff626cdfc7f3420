"""The result of a backtest: how each policy did, what it held, and the report."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.backtest import tables
from alm.jobs.backtest.setup import facts
from alm.output.provenance import framed
from alm.record import RunRecord
from models.backtest.optimised import Optimised
from models.backtest.policies import CASH
from models.backtest.walk import FAILURES, BacktestSetup
from scenario_trees.errors import InputError, check_choice
from scenario_trees.market.dates import as_date
from scenario_trees.market.ratings import GOVERNMENT, LADDER
from scenario_trees.words import warning_lines


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Returns and risks are fractions, a year unless they are over a plan's horizon."""

    _course: BacktestSetup
    _books: tables.Books
    notes: tuple[str, ...]
    """Every estimate, repair and warning. Warnings begin with "Warning:" and come first."""
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Backtest"))
    _call: Call | None = None

    def __repr__(self) -> str:
        dates = self._course.dates
        warnings = warning_lines(self.notes)
        return f"<Backtest of {len(self._books)} policies, {dates[0]} to {dates[-1]}>{warnings}"

    @property
    def status(self) -> str:
        """ "fallback" if some date had no plan, and otherwise the weakest of the dates' own."""
        seen = {entry.decision.status for own in self._books.values() for entry in own}
        if seen.intersection(FAILURES):
            return "fallback"
        return next((each for each in ("feasible", "optimal") if each in seen), "done")

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each policy: tracking error, excess return, turnover, drawdown and more."""
        return tables.performance(self._course, self._books)

    @cached_property
    def wealth(self) -> pd.DataFrame:
        """Each policy and the index by date, from 100, before that date's trades."""
        return tables.wealth(self._course, self._books)

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """A row for each policy and date: its status, costs and promise, and what followed."""
        return tables.decisions(self._course, self._books)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """Each class and cash on each date, before and after trading."""
        return tables.weights(self._course, self._books)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """For each policy that optimises: promised and realised risk, and the coverage test."""
        return tables.risk(self._course, self.decisions)

    @cached_property
    def calibrations(self) -> pd.DataFrame:
        """Each date's volatilities, mean reversions and correlations."""
        return tables.calibrations(self._course)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each date's synthetic bonds and index weights, and where they came from."""
        return tables.estimates(self._course)

    @property
    def variants(self) -> Mapping[str, Backtest]:
        """Always empty: a backtest compares its policies instead."""
        return self._record.variants

    def model(self, policy: str, day: date | str | None = None) -> Any:
        """The programme that an `Optimised` policy solved on one date, as a Pyomo model.

        Parameters
        ----------
        policy : str
            The policy's name.
        day : date or str, optional
            A date on which it traded. By default, the first.

        Returns
        -------
        pyomo.environ.ConcreteModel
            As `Plan.model`, for a fund worth 1.

        Raises
        ------
        InputError
            If the policy solves no programme, or did not trade on that date.
        """
        from models.planning.pyomo_view import PyomoView

        check_choice("policy", policy, self._books)
        if not isinstance(own := self._course.policies[policy], Optimised):
            raise InputError(f'The policy "{policy}" solves no programme.')
        days = [str(each) for each in self._course.dates[:-1]]
        check_choice("day", wanted := str(as_date("day", day or days[0])), days)
        number = days.index(wanted)
        situation = self._course.situation(number, self._books[policy][number].before)
        return PyomoView(own.planner(situation)).whole()

    def allocation(self, policy: str) -> pd.DataFrame:
        """One policy's weights after trading, with a row for each date and a column per rating."""
        check_choice("policy", policy, self._books)
        own = self.weights[self.weights["policy"] == policy]
        table = own.pivot_table("weight", "date", "rating", aggfunc="sum")
        return table[[each for each in (GOVERNMENT, *LADDER, CASH) if each in table]]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        course, risks = self._course, self.risk.to_dict("index")
        policies = {
            name: {"description": course.policies[name].describe(), **row}
            | ({"risk": risks[name]} if name in risks else {})
            for name, row in self.policies.to_dict("index").items()
        }
        figures = {
            "name": self._record.name,
            **self._headline,
            "index": tables.growth(course.index_returns, course.history.periods_a_year),
            "policies": policies,
            "notes": self.notes,
            "timings": dict(self.timings),
            "assumptions": dict(facts(course)),
        }
        seed, solvers = course.forecast.seed, ("highspy", "piqp")
        return framed("backtest", self._record, figures, seed, solvers, self._call)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that opens offline."""
        from alm.jobs.backtest.report import render
        from alm.output.page import write_page

        return write_page(render(self), Path(path))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, CSV tables, results.xlsx and report.html."""
        from alm.jobs.backtest.report import render
        from alm.output.folder import by_prefix, run_tables, write_folder

        allocations = {name: self.allocation(name) for name in self._books}
        own = {
            "policies": self.policies.reset_index(),
            "risk": self.risk.reset_index(),
            "wealth": self.wealth.reset_index(),
            "decisions": self.decisions,
            "allocation": pd.concat(allocations, names=["policy"]).reset_index(),
            "weights": self.weights,
            "calibrations": self.calibrations,
            "estimates": self.estimates,
        }
        every = run_tables(by_prefix(self), [self._headline])
        every |= {name: _dates_as_text(table) for name, table in own.items()}
        return write_folder(Path(folder), self.summary, every, render(self), tables.START)

    @property
    def _headline(self) -> dict[str, Any]:
        course = self._course
        return {
            "status": self.status,
            "start": str(course.dates[0]),
            "end": str(course.dates[-1]),
            "periods": len(course.places),
            "frequency": course.history.frequency,
            "synthetic": course.history.synthetic,
        }


def _dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(date=table["date"].astype(str)) if "date" in table else table
