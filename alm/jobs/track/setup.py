"""What a tracker is made from, however it was given, and the facts that it states."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from alm.record import Facts
from alm.wording import cost_words, limit_words
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.programme.fund import Fund
from models.progress import Progress
from models.tracking.rules import TrackingRules, has_cvar, looks_ahead
from models.tracking.scenarios import IndexScenarios
from models.tracking.universe import IndexUniverse
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import InputError
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.fat_tailed import changed
from scenario_trees.market.market import RATE, Market
from scenario_trees.words import counted, listed

_OF_SCENARIOS = (
    *("term_premium", "spread_reversion", "growth_jump"),
    *("cycle_persistence", "spread_default_correlation"),
)


@dataclass(frozen=True, eq=False)
class TrackerSetup:
    """`portfolio` has the index's bonds and weights, and the fund's holdings and cash.

    `dealing` has the keywords of a `Fund` for costs and sizes, and `simulation` any of a
    `IndexScenarios`'s.
    """

    portfolio: Portfolio
    market: Market
    credit: Credit | None
    objective: Objective
    limits: Sequence[Limit]
    dealing: Mapping[str, Any]
    simulation: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0

    @cached_property
    def universe(self) -> IndexUniverse:
        own = self.portfolio
        weights = np.array([own.index.get(each.id, 0.0) for each in own.bonds])
        return IndexUniverse(own.bonds, weights, self.market, self.credit, own.labels)

    def rules(
        self, progress: Progress | None = None, executor: Executor | None = None
    ) -> TrackingRules:
        work = {"seed": self.seed, "progress": progress, "executor": executor}
        simulation = IndexScenarios(self.universe, **{**self.simulation, **work})
        return TrackingRules(self.objective, self.limits, self._fund, simulation)

    def check_simulation(self) -> None:
        rules = self.objective, self.limits
        if "scenarios" in self.simulation and not has_cvar(*rules):
            raise InputError("`scenarios` would do nothing, as no rule has a CVaR. Remove it.")
        if "horizon" in self.simulation and not looks_ahead(*rules):
            raise InputError(
                "`horizon` would do nothing, as a tracking error is yearly. Remove it."
            )
        IndexScenarios(self.universe, **self.simulation)

    def check_assumptions(self) -> None:
        idle = listed(f"`{each}`" for each in self._for_scenarios())
        if idle and not looks_ahead(self.objective, self.limits):
            raise InputError(f"A tracking error has no use for {idle}. Remove it.")

    def _for_scenarios(self) -> Iterator[str]:
        """The assumptions that were changed, and that bear only on a horizon's scenarios."""
        terms, credit = self.market.fat_tailed, self.credit or Credit()
        yield from (key for key in (changed(terms) if terms else ()) if key in _OF_SCENARIOS)
        for process in self.market.processes.values():
            yield from ["price_of_risk"] * bool(process.price_of_risk)
            yield from ["real_world_reversion"] * (process.real_world_reversion is not None)
        yield from ["root"] * (credit.matrix.root != TransitionMatrix.root)
        yield from ["default_timing"] * (credit.default_timing != Credit.default_timing)

    def without_limits(self) -> TrackingRules:
        """On which to try each limit by itself. Nothing is simulated."""
        simulation = IndexScenarios(self.universe, **self.simulation)
        return TrackingRules(MinTrackingError(), (), self._fund, simulation)

    @property
    def _fund(self) -> Fund:
        return Fund(cash=self.portfolio.cash, holdings=self.portfolio.holdings, **self.dealing)

    def notes(self) -> list[str]:
        """Those of the inputs and of the risk model."""
        curves = (note for curve in self.market.curves.values() for note in curve.notes)
        universe = self.universe
        return [*self.portfolio.notes, *curves, *universe.figures.notes, *universe.risk.notes]


def tracker_facts(rules: TrackingRules) -> Facts:
    setting, market, fund = rules.setting, rules.universe.market, rules.fund
    held, simulation = (
        counted(int(np.count_nonzero(setting.opening_par)), "holding"),
        rules.simulation,
    )
    facts = [
        ("Valuation and settlement date", str(market.as_of)),
        ("Government curve", market.curves[RATE].description),
        ("Index", f"{counted(len(fund.index), 'bond')}, by market value"),
        (
            "Fund",
            f"{setting.initial_wealth:,.2f}: {held} and cash of {fund.cash:,.2f}",
        ),
        ("Transaction costs", cost_words(setting)),
        ("Sizes, in par", "; ".join(_sizes(rules)) or "any"),
        ("Objective", rules.objective.describe()),
        ("Limits", "; ".join(limit_words(e) for e in (*rules.given, rules.guard) if e) or "none"),
    ]
    if rules.looks_ahead:
        facts.append(("Horizon", setting.tree.label(1)))
    if rules.confidences:
        facts.append(("Scenarios", f"{simulation.drawn:,} each to fit, to tune and to score"))
    return facts


def _sizes(rules: TrackingRules) -> list[str]:
    found = []
    for key in rules.setting.dealing.keys:
        par = getattr(rules.setting.dealing, key)[~rules.setting.tree.by_notional]
        ends = dict.fromkeys(f"{each:,.10g}" for each in (par.min(), par.max()))
        found.append(f"{key} {' to '.join(ends)}")
    return found
