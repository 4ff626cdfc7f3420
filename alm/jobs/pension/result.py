"""The result of `plan_pension`: a scheme's policy, its tables, and its report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs import ledger_tables
from alm.jobs.pension import alternatives, console, exposures, projection, tables
from alm.jobs.pension.view import SchemeView
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.record import RunRecord
from models.pension import limit_tests
from models.pension.funding import Effort, Funding
from models.pension.stresses import Stress
from models.validation.limit_tests import Estimate, LimitTest, interval
from scenario_trees.pension.model import PensionModel
from scenario_trees.pension.source import BATCHES, SchemeTree

_HEADLINES = "status", "liability_value", "funding_ratio", "contribution", "expected_contributions"


@dataclass(frozen=True, eq=False, repr=False)
class PensionPlan(JobResult):
    """A scheme's contributions and investments, as `plan_pension` returns them.

    Amounts are money. What lies ahead is out of sample, unless it says otherwise.

    Parameters
    ----------
    notes : tuple of str
        Every repair, assumption and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step, such as "tree" and "solve".

    Examples
    --------
    >>> study = alm.copy_example("pension", "scheme")
    >>> small = {"tuning_paths": 64, "frontier": []}
    >>> changes = {"tree": {"dates": ["1y"], "branches": [8]}, "effort": small}
    >>> changes["limit"] = [{"type": "contributions", "fixed": 1e6}]
    >>> plan = alm.run(study, overrides=changes | {"objective.type": "max-funding"})
    >>> round(plan.contribution), plan.funding_ratio == 530e6 / plan.liability_value
    (1000000, True)
    """

    kind = "pension"

    _model: PensionModel
    _funding: Funding
    _fresh: tuple[LimitTest, ...]
    _effort: Effort
    _stresses: tuple[Stress, ...]
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Pension funding study"))
    _call: Call | None = None

    @property
    def status(self) -> str:
        """Either "optimal", where no policy can be better, or "feasible"."""
        return self._funding.result.status

    @property
    def objective(self) -> float:
        """In sample, on the paths that tuned the policy: money, or a funding ratio."""
        return self._funding.result.value

    @property
    def liability_value(self) -> float:
        """The benefits' present value at the valuation date, on the scheme's discount basis."""
        return self._model.source.sheet.liability_value

    @property
    def funding_ratio(self) -> float:
        """The assets over the liability value, at the valuation date."""
        return self._model.scheme.assets / self.liability_value

    @property
    def expected_contributions(self) -> float:
        """The mean present value of the sponsor's contributions to the horizon."""
        paths = self._funding.policy.out_of_sample
        return float(paths.means(paths.present_value).mean())

    @property
    def contribution(self) -> float:
        """What the sponsor should pay each year until the first date."""
        return float(self._funding.policy.out_of_sample.contributions[0, 0])

    @property
    def first_stage(self) -> dict[str, float]:
        """The market value of each class after the first trades, of `cash`, and of any swaps."""
        held = tables.mixes_held(self._funding)[tables.POLICY].tolist()
        swaps = self.positions[self.tree.by_notional].set_index("asset")["after"].to_dict()
        return {**dict(zip(tables.names(self._funding), held, strict=True)), **swaps}

    @property
    def tree(self) -> SchemeTree:
        """The tree of the programme whose solution the policy started from."""
        tree = self._funding.programme.setting.tree
        assert isinstance(tree, SchemeTree)
        return tree

    @property
    def positions(self) -> pd.DataFrame:
        """Every class at the valuation date, before and after trading."""
        table = ledger_tables.positions(self._funding.result)
        return table.drop(columns=["issuer", "price", "units"])

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit's in-sample `value`, its shadow price, and its `out_of_sample` test."""
        columns = [*ledger_tables.LIMIT_COLUMNS, "value", "shadow_price"]
        table = pd.DataFrame(ledger_tables.limit_records(self._funding.result), columns=columns)
        tests = [
            (e.estimate.value, e.estimate.low, e.estimate.high, e.verdict) for e in self._fresh
        ]
        table = table.join(pd.DataFrame(tests, columns=["fresh", "low", "high", "verdict"]))
        return table.assign(out_of_sample=table["fresh"])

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
        """The policy, the best fixed mix, the current mix and the matched bonds."""
        return tables.comparison(self._funding, self._effort.tolerance)

    @cached_property
    def advantage(self) -> tuple[float, float, float] | None:
        """The gain in the objective over the best fixed mix at equal risk, and its 95% interval.

        None if no fixed mix keeps the limits.
        """
        found = limit_tests.advantage(self._funding)
        return found.at_equal_risk if found else None

    @property
    def frontier(self) -> pd.DataFrame:
        """The policy and the best fixed mix, as the limits on the shortfall move together."""
        return tables.frontier(self._funding)

    @property
    def stresses(self) -> pd.DataFrame:
        """Assets, liabilities and funding ratio after each instant stress, for both mixes."""
        return tables.stresses(self._funding, self._model.source.sheet, self._stresses)

    @cached_property
    def hedge_ratios(self) -> pd.DataFrame:
        """The share of the liabilities' sensitivity to rates and inflation that the assets have."""
        return tables.hedges(self._funding, self._model.source.sheet)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """Benefits, the bonds' payments and expected contributions, by year."""
        return tables.cash_flows(self._funding, self._model.source.sheet)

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

    def figures(self) -> dict[str, Any]:
        funding, fit, gain = self._funding, self.fit, limit_tests.advantage(self._funding)
        programme = funding.programme
        return {
            **ledger_tables.programme_figures(funding.result),
            **self._named(*_HEADLINES, "first_stage"),
            **ledger_tables.notional_figures(funding.result),
            "scenarios": funding.result.setting.tree.scenarios,
            "limits": ledger_tables.limit_records(funding.result),
            "validation": self._validation(),
            "programme": {
                "status": programme.status,
                "objective": programme.value,
                "solver": programme.route,
                "scenarios": self.tree.scenarios,
            },
            "comparison": self.comparison.set_index("strategy").to_dict("index"),
            "advantage": gain
            and {key: {"value": own, "interval": ends} for key, (own, *ends) in vars(gain).items()},
            "matching_cost": funding.match.cost,
            "frontier": self.frontier.to_dict("records"),
            "hedge_ratios": self.hedge_ratios.set_index("strategy").to_dict("index"),
            "stresses": self.stresses.to_dict("records"),
            "fit": None if fit is None else fit.to_dict("records"),
        }

    def tables(self) -> Tables:
        headline = pd.DataFrame([self._named(*_HEADLINES)])
        return {"runs": headline, **self._named(*tables.TABLES, "fit")}

    def sections(self) -> Iterable[Section | None]:
        view = self._view()
        yield projection.recommendation(view)
        yield projection.funding(view)
        yield projection.policy(view)
        yield alternatives.comparison(view)
        yield alternatives.frontier(view)
        yield alternatives.variants(self._views())
        yield exposures.cash_flows(view, self.cash_flows)
        yield exposures.stresses(view, self.stresses)
        yield exposures.fit(view, self.fit)

    def brief(self) -> Iterable[Block]:
        return console.brief(self._views())

    def _outline(self) -> str:
        paid = f"expected contributions {self.expected_contributions:,.2f}"
        return f": {self.funding_ratio:.1%} funded; {paid}"

    def _view(self) -> SchemeView:
        found = self._named(*_HEADLINES, "tree", "advantage", "comparison", "hedge_ratios")
        return SchemeView(self._model, self._funding, self._fresh, self._effort.tolerance, **found)

    def _validation(self) -> dict[str, Any]:
        result, paths = self._funding.result, self._funding.policy.out_of_sample
        wealth = Estimate(result.expected_wealth(), *interval(paths.means(paths.wealth[-1])))
        values = limit_tests.objective_by_batch(self._funding, paths)
        objective = Estimate(result.value, *interval(values))
        return ledger_tables.validation_record(result, wealth, objective, self._fresh) | {
            "scenarios": len(paths.batch),
            "batches": BATCHES,
            "tolerance": self._effort.tolerance,
        }
