"""The result of tracking an index: the trades, and the fund that they leave."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.calls import Call
from alm.jobs import ledger_tables
from alm.jobs.analyse import active_report
from alm.jobs.analyse.active import GROUPS
from alm.jobs.analyse.active_notes import active_facts
from alm.jobs.characteristics import characteristics_table
from alm.jobs.result import JobResult, Tables
from alm.jobs.track import report
from alm.jobs.track.comparison import IndexComparison
from alm.jobs.track.setup import tracker_facts
from alm.jobs.trade_list import trade_section
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from models.tracking.tracker import Tracked
from models.tracking.validation import TailTest
from scenario_trees.errors import check_choice
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.words import counted

TABLES = ("trade_list", "holdings", "limits", "characteristics", "tracking_error", *GROUPS)
_LIMIT_COLUMNS = (*ledger_tables.LIMIT_COLUMNS, "value", "furthest", "shadow_price")


@dataclass(frozen=True, eq=False, repr=False)
class Tracking(JobResult):
    """The bonds that follow an index, and the trades that buy them, as `track` returns them.

    Every figure is recomputed from the trades. docs/tracking.md defines each.

    Parameters
    ----------
    notes : tuple of str
        Every assumption, repair and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "build", "solve" and "bound"; and any "scenarios" and "validate".

    Examples
    --------
    >>> bonds = [alm.Bond(f"{n}y", "GOV", 0.04, f"{2026 + n}-06-30") for n in (2, 5, 10)]
    >>> index = alm.Portfolio(tuple(bonds), {each.id: 1.0 for each in bonds})
    >>> market = alm.Market("2026-06-30", 0.04, model="fat-tailed")
    >>> result = alm.track(index, market, cash=3e6, lot=1000)
    >>> result.trade_list["side"].tolist(), result.tracking_error < 1e-4
    (['buy', 'buy', 'buy'], True)
    """

    kind = "track"
    figures_last = True

    _found: IndexComparison
    _test: TailTest | None
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Index tracker"))
    _call: Call | None = None

    @property
    def status(self) -> str:
        """ "optimal" if the tracking error is proved the least, and else "feasible"."""
        return self._tracked.status

    @property
    def objective(self) -> float:
        """A fraction of the fund or, for the most return, expected wealth in money."""
        return self._tracked.value

    @property
    def tracking_error(self) -> float:
        """After trading: the standard deviation of a year's return less the index's, ex ante."""
        return self._tracked.tracking_error

    @property
    def bound(self) -> float | None:
        """No portfolio within the limits has a lower tracking error, unless it is dearer to buy.

        Where return counts, such a portfolio would expect less after costs.
        """
        return self._tracked.bound

    @property
    def first_stage(self) -> dict[str, float]:
        """The market value of each holding after trading, and of `cash`."""
        tracked, own = self._tracked, self._found.universe
        held = {
            own.names[at]: tracked.par[at] * own.prices[at] for at in np.flatnonzero(tracked.par)
        }
        return {name: float(each) for name, each in held.items()} | {"cash": tracked.cash}

    @property
    def trade_list(self) -> pd.DataFrame:
        """A row for each trade, sales first: its side, par, price, accrued interest and cost."""
        return self._found.trades

    @cached_property
    def portfolio(self) -> Portfolio:
        """The fund after trading. Give it to `track` as `holdings`, for a later flow."""
        tracked, own = self._tracked, self._found.universe
        places = np.flatnonzero(tracked.par).tolist()
        par = {own.names[at]: float(tracked.par[at]) for at in places}
        bonds = tuple(own.securities[at] for at in places)
        return Portfolio(bonds, par, tracked.cash)

    @property
    def limits(self) -> pd.DataFrame:
        """A row for each side of a limit: its level, its `value`, and its `shadow_price`."""
        return pd.DataFrame(self._limit_records, columns=_LIMIT_COLUMNS)

    @property
    def fund(self) -> dict[str, Any]:
        """Its yield, spread and durations after trading, as `analyse` gives them."""
        return self._found.after.fund.summary()

    @property
    def fund_before(self) -> dict[str, Any]:
        """The same before trading."""
        return self._found.before.fund.summary()

    @property
    def index(self) -> dict[str, Any]:
        """The same for the index, scaled to the fund's value."""
        return self._found.after.index.summary()

    @cached_property
    def model(self) -> Any:
        """The exact programme as a Pyomo model, built when it is first asked for.

        It minimises `cost`, and its expression `objective` is in the units that are reported here.
        A tracking error is a cone in it, so it needs a solver such as Gurobi or SCIP. Its optimum
        may be better than `objective`, by no more than `bound` allows. A CVaR is on the scenarios
        that the weights were fitted to, whose luck an exact solver would fit too.
        """
        from models.tracking.programme import pyomo_model

        return pyomo_model(self._tracked.rules)

    def active_by(self, group: str) -> pd.DataFrame:
        """The fund against its index, by group.

        Parameters
        ----------
        group : {"rating", "grade", "sector", "band", "issuer", "kind", "bond"}
            A grade is a rating without its notch, and a band is of years to maturity.

        Returns
        -------
        DataFrame
            A row for each group: its weights before and after trading and in the index, and what
            it then adds to the active yield, the durations and the tracking error.

        Raises
        ------
        InputError
            If the group is not one of those.
        """
        check_choice("group", group, GROUPS.values())
        return self._found.by(group)

    def figures(self) -> dict[str, Any]:
        found, tracked = self._found, self._tracked
        figures = {
            **self._headline,
            "objective_type": tracked.rules.objective.type,
            **found.after.headline(),
            "active": found.after.summary(),
            "first_stage": self.first_stage,
            "par": dict(self.portfolio.holdings),
            "limits": self._limit_records,
            **found.sides(),
        }
        if test := self._test:
            tree, objective = tracked.rules.setting.tree, test.objective
            figures["validation"] = {
                "holds": all(each.verdict != "fails" for each in test.limits),
                "scenarios": test.scenarios,
                "objective": objective and ledger_tables.estimate_record(objective),
                "limits": ledger_tables.verdict_records(tree, test.limits),
            }
        return figures

    def tables(self) -> Tables:
        found = self._found
        parts = found.after.parts().assign(contribution_before=found.before.parts()["contribution"])
        return {
            "runs": pd.DataFrame([self._headline]),
            "trade_list": self.trade_list,
            "holdings": found.holdings(),
            "limits": self.limits,
            "characteristics": characteristics_table(found.sides()),
            "tracking_error": parts,
            **{name: found.by(group) for name, group in GROUPS.items()},
        }

    def sections(self) -> Iterable[Section | None]:
        yield report.answer(self._runs, self._test)
        yield trade_section(self.trade_list, self._found.wealth)
        yield report.limits(self._found, self._test)
        yield report.beside(self._found)
        yield active_report.sources(self._found.after)

    def brief(self) -> Iterable[Block]:
        return report.brief(self._runs, self._test)

    def _background(self) -> Background:
        rules, found = self._tracked.rules, self._found
        assets = rules.setting.tree.assets
        return Background(
            found.universe.market.as_of,
            (f"{counted(len(rules.fund.index), 'bond')} in the index",),
            {"The fund": tracker_facts(rules), "The tracking error": active_facts(found.after)},
            ("Method", "quadratic programmes on PIQP, with bonds dropped and then exchanged"),
            seed=rules.simulation.seed,
            libraries=("piqp",),
            scale=found.wealth,
            assets=[each for each in assets if each.implied_spread is not None],
        )

    def _outline(self) -> str:
        return (
            f" with {counted(len(self.portfolio.bonds), 'holding')}: tracking error "
            f"{self.tracking_error * 1e4:.1f}bp, {counted(len(self.trade_list), 'trade')}"
        )

    @property
    def _tracked(self) -> Tracked:
        return self._found.tracked

    @property
    def _runs(self) -> dict[str, IndexComparison]:
        def found(run: Tracking) -> IndexComparison:
            return run._found

        return {name: found(run) for name, run in self.runs.items()}

    @property
    def _limit_records(self) -> list[dict[str, Any]]:
        return ledger_tables.status_records(
            self._tracked.rules.setting.tree, self._tracked.statuses
        )

    @property
    def _headline(self) -> dict[str, Any]:
        found, tracked = self._found, self._tracked
        return {
            **self._named("status", "objective", "tracking_error"),
            "tracking_error_bound": self.bound,
            "tracking_error_before": found.before.split.total,
            "stratified_tracking_error": found.stratified,
            "expected_excess_return": found.expected_excess,
            "initial_wealth": found.wealth,
            "holdings": len(self.portfolio.bonds),
            "turnover": float(tracked.ledger.traded(0)[0]),
            "costs": tracked.costs,
        }
