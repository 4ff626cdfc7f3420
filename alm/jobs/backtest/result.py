"""The result of a backtest: how each policy did, what it held, and the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.backtest import report, tables
from alm.jobs.backtest.comparison import fallbacks
from alm.jobs.backtest.estimates_report import estimated
from alm.jobs.backtest.performance import dates_as_text, weakest_status
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from models.backtest.optimised import Optimised
from models.backtest.policies import CASH
from models.backtest.walk import BacktestSetup
from scenario_trees.errors import InputError, check_choice
from scenario_trees.market.dates import as_date
from scenario_trees.market.ratings import GOVERNMENT, LADDER


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(JobResult):
    """How each policy did against the index, as `backtest` returns it.

    Returns and risks are fractions. They are for a year, unless they are over a plan's horizon.

    Parameters
    ----------
    notes : tuple of str
        Every repair, assumption and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "calibrate" and "solve".

    Examples
    --------
    >>> study = alm.copy_example("tracking-backtest", "backtest")
    >>> result = alm.run(study, overrides={"policy": [{"type": "buy-and-hold"}]})
    >>> result.policies.index.tolist(), result.wealth.iloc[0].tolist()
    (['buy-and-hold'], [100.0, 100.0])
    """

    kind = "backtest"

    _course: BacktestSetup
    _books: tables.Books
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Backtest"))
    _call: Call | None = None

    @property
    def status(self) -> str:
        """The weakest date's: "fallback", "feasible" or "optimal"; "done" if nothing is solved."""
        return weakest_status(self._books)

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
        """A row for each policy and date: its status, costs, ex-ante risk and what followed."""
        return tables.decisions(self._course, self._books)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """Each class and cash on each date, before and after trading."""
        return tables.weights(self._course, self._books)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """For each policy that optimises: ex-ante and realised risk, and the coverage test."""
        return tables.risk(self._course, self.decisions)

    @cached_property
    def calibrations(self) -> pd.DataFrame:
        """Each date's volatilities, mean reversions and correlations."""
        return tables.calibrations(self._course)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each date's synthetic bonds and index weights, and where they came from."""
        return tables.estimates(self._course)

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
        """One policy's weights by rating, after each date's trades.

        Parameters
        ----------
        policy : str
            Its name.

        Returns
        -------
        DataFrame
            Fractions of the fund, with a row for each date and a column for each rating and cash.

        Raises
        ------
        InputError
            If no policy has that name.
        """
        check_choice("policy", policy, self._books)
        own = self.weights[self.weights["policy"] == policy]
        table = own.pivot_table("weight", "date", "rating", aggfunc="sum")
        return table[[each for each in (GOVERNMENT, *LADDER, CASH) if each in table]]

    def figures(self) -> dict[str, Any]:
        risks = self.risk.to_dict("index")
        policies = {
            name: {"description": self._course.policies[name].describe(), **row}
            | ({"risk": risks[name]} if name in risks else {})
            for name, row in self.policies.to_dict("index").items()
        }
        return self._headline | {"index": tables.index_growth(self._course), "policies": policies}

    def tables(self) -> Tables:
        own = {
            "runs": pd.DataFrame([self._headline]),
            **{k: v.reset_index() for k, v in self._named("policies", "risk", "wealth").items()},
            "decisions": self.decisions,
            "allocation": pd.concat(self._allocations, names=["policy"]).reset_index(),
            **self._named("weights", "calibrations", "estimates"),
        }
        return {name: dates_as_text(table) for name, table in own.items()}

    def sections(self) -> Iterable[Section | None]:
        setup = self._course
        yield report.outcome(self.policies, self.risk, tables.index_growth(setup))
        yield report.paths(self.wealth, setup.history.frequency)
        yield report.ex_ante_risk(setup, self.risk, self.decisions)
        yield fallbacks(
            self.decisions,
            "These dates count in every figure above, but they have no ex-ante risk.",
        )
        yield report.allocations(self._allocations)
        yield estimated(setup, self.calibrations, self.estimates)

    def brief(self) -> Iterable[Block]:
        return report.brief(self._course, self.policies, self.risk)

    def _background(self) -> Background:
        return report.background(self._course, self.status, self.decisions)

    def _outline(self) -> str:
        dates = self._course.dates
        return f" of {len(self._books)} policies, {dates[0]} to {dates[-1]}"

    @property
    def _allocations(self) -> dict[str, pd.DataFrame]:
        return {name: self.allocation(name) for name in self._books}

    @property
    def _headline(self) -> dict[str, Any]:
        setup = self._course
        return {
            "status": self.status,
            "start": str(setup.dates[0]),
            "end": str(setup.dates[-1]),
            "periods": len(setup.places),
            "frequency": setup.history.frequency,
            "synthetic": setup.history.synthetic,
        }
