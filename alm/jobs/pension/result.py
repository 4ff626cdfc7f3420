"""The result that users hold: a scheme's policy, its tables, and its report."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.pension import tables
from alm.jobs.plan import tables as plan_tables
from alm.record import RunRecord
from models.pension import limit_tests as verdicts
from models.pension.funding import Effort, Funding
from models.pension.stresses import Stress
from models.validation.limit_tests import LimitTest
from scenario_trees.pension.model import PensionModel
from scenario_trees.pension.source import SchemeTree
from scenario_trees.words import warning_lines


@dataclass(frozen=True, eq=False, repr=False)
class PensionPlan:
    """Amounts are money. What lies ahead is on fresh scenarios, unless it says otherwise."""

    _model: PensionModel
    _funding: Funding
    _fresh: tuple[LimitTest, ...]
    _effort: Effort
    _stresses: tuple[Stress, ...]
    notes: tuple[str, ...]
    """Every repair, assumption and warning. Warnings begin with "Warning:" and come first."""
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Pension funding study"))
    _call: Call | None = None

    def __repr__(self) -> str:
        return (
            f"<PensionPlan: {self.funding_ratio:.1%} funded; expected contributions "
            f"{self.expected_contributions:,.2f}>{warning_lines(self.notes)}"
        )

    @property
    def status(self) -> str:
        """ "optimal" where no policy can be better, and otherwise "feasible"."""
        return self._funding.result.status

    @property
    def objective(self) -> float:
        """On the paths that tuned the policy."""
        return self._funding.result.value

    @property
    def liability_value(self) -> float:
        return self._model.world.sheet.liability_value

    @property
    def funding_ratio(self) -> float:
        """Today's."""
        return self._model.scheme.assets / self.liability_value

    @property
    def expected_contributions(self) -> float:
        """Their present value."""
        fresh = self._funding.policy.out_of_sample
        return float(fresh.means(fresh.present_value).mean())

    @property
    def contribution(self) -> float:
        """What the sponsor should pay each year until the first date."""
        return float(self._funding.policy.out_of_sample.contributions[0, 0])

    @property
    def first_stage(self) -> dict[str, float]:
        """The market value of each class after today's trades, and `cash`."""
        held = tables.mixes_held(self._funding)[tables.POLICY].tolist()
        return dict(zip(tables.names(self._funding), held, strict=True))

    @property
    def tree(self) -> SchemeTree:
        tree = self._funding.programme.setting.tree
        assert isinstance(tree, SchemeTree)
        return tree

    @property
    def positions(self) -> pd.DataFrame:
        """Every class today, before and after trading."""
        return plan_tables.positions(self._funding.result).drop(
            columns=["issuer", "price", "units"]
        )

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit's `value` on the tuning paths, its shadow price, and its fresh test."""
        rows = [
            record | {"fresh": e.estimate.value, "low": e.estimate.low, "high": e.estimate.high}
            for record, e in zip(
                plan_tables.limit_records(self._funding.result), self._fresh, strict=True
            )
        ]
        columns = [*plan_tables.LIMIT_COLUMNS, "value", "shadow_price", "fresh", "low", "high"]
        return pd.DataFrame(rows, columns=columns).assign(verdict=[e.verdict for e in self._fresh])

    @property
    def rules(self) -> pd.DataFrame:
        """The policy: at each date, the contribution and the mix for some funding ratios."""
        return tables.rules(self._funding)

    @property
    def funding(self) -> pd.DataFrame:
        """The funding ratio's mean, percentiles and chance of reaching 1, by strategy and year."""
        return tables.funding_ratios(self._funding)

    @property
    def contributions(self) -> pd.DataFrame:
        """The yearly contribution's mean and percentiles in each period."""
        return tables.contributions(self._funding)

    @property
    def glide_path(self) -> pd.DataFrame:
        """Each class's average weight after trading, by year."""
        return tables.glide_path(self._funding)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The policy, the best fixed mix, today's mix and the matched bonds."""
        return tables.comparison(self._funding, self._effort.tolerance)

    @property
    def advantage(self) -> tuple[float, float, float] | None:
        """The gain in the objective over the best fixed mix at equal risk, and its 95% interval.

        None if no fixed mix keeps the limits.
        """
        found = verdicts.advantage(self._funding)
        return found.at_equal_risk if found else None

    @property
    def frontier(self) -> pd.DataFrame:
        """The policy and the best fixed mix, as the limits on the shortfall move together."""
        return tables.frontier(self._funding)

    @property
    def stresses(self) -> pd.DataFrame:
        return tables.stresses(self._funding, self._model.world.sheet, self._stresses)

    @property
    def hedge_ratios(self) -> pd.DataFrame:
        """The share of the liabilities' sensitivity to rates and inflation that the assets have."""
        return tables.hedges(self._funding, self._model.world.sheet)

    @property
    def cash_flows(self) -> pd.DataFrame:
        return tables.cash_flows(self._funding, self._model.world.sheet)

    @property
    def ladder(self) -> pd.DataFrame:
        """The cheapest government bonds that meet the benefits."""
        columns = ["type", "maturity", "par", "market_value"]
        return pd.DataFrame(self._funding.match.bonds, columns=columns)

    @property
    def fit(self) -> pd.DataFrame | None:
        """For outside scenarios: each variable in their paths, and in the tree made from them."""
        return pd.DataFrame(self.tree.fit) if self.tree.fit else None

    @property
    def programme_objective(self) -> float:
        """The optimum of `model`. It fits the tree's sampling error, so no policy need reach it."""
        return self._funding.programme.value

    @cached_property
    def model(self) -> Any:
        """The programme on the tree as a Pyomo model, built when it is first asked for.

        The model minimises `cost`, in shares of initial wealth. Its expression `objective` is in
        the units that are reported here. Every scenario has its own rows, so a large one is slow to
        build. Changing it changes nothing in this result.
        """
        from models.planning.pyomo_view import plan_model

        return plan_model(self._funding.programme)

    @property
    def variants(self) -> Mapping[str, "PensionPlan"]:
        """A study's other runs, by name."""
        return self._record.variants

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        from alm.jobs.pension.summary import summarise

        return summarise(self)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that opens offline."""
        from alm.jobs.pension.report import render
        from alm.output.page import write_page

        return write_page(render(self), Path(path))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, CSV tables, results.xlsx and report.html."""
        from alm.jobs.pension.report import render
        from alm.jobs.pension.summary import result_tables
        from alm.output.folder import write_folder

        parts = self.summary, result_tables(self), render(self)
        return write_folder(Path(folder), *parts, self._model.scheme.assets)
