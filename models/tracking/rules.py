"""A fund and its limits on a tree of one period, sorted by how the tracker keeps each."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from models.limits.conditions import (
    Condition,
    Limit,
    NodeCondition,
    RiskCondition,
    notes_of,
    trading_stages_at,
)
from models.limits.notional import Notional
from models.limits.risk import IndexCVaR, MinReturn
from models.limits.tracking_error import TrackingError
from models.limits.trading import MaxHoldings
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.objectives.wealth import MaxWealth, MinCVaR
from models.planning.formulation import Formulation, Levels
from models.planning.planner import check_rules
from models.programme.accounts import Accounts
from models.programme.builder import Builder
from models.programme.dealing import KEYS
from models.programme.exposures import AssetExposures
from models.programme.fund import Fund, Setting
from models.programme.ledger import Ledger, Orders
from models.tracking.own_limits import fully_invested, overweight_cap
from models.tracking.rows import TradeRows
from models.tracking.scenarios import IndexScenarios
from models.tracking.sizes import Sizes
from models.tracking.universe import IndexUniverse
from models.tracking.weights import DUST
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree

_OWN_INDEX = "A tracker measures against its own index, so leave out the weights in `index`."


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingErrorCondition(Condition):
    universe: IndexUniverse

    def value(self, accounts: Accounts) -> float:
        tree = accounts.setting.tree
        amounts = np.where(tree.by_notional, accounts.notional(0), accounts.holdings(0))
        par = amounts / tree.sizes(0)[0].clip(1e-12)
        return self.universe.tracking_error(par, float(accounts.cash(0)[0]))

    def breach(self, accounts: Accounts, level: float) -> float:
        return self.value(accounts) - level


class TrackingRules:
    """`levels` has each condition that is imposed, and `given` those of the user's limits.

    `invested` is the tracker's own rule that no cash is kept, unless a limit has a `max` for cash.
    `guard` is its own cap on each issuer's overweight, unless a limit has one for them all.
    """

    def __init__(
        self, objective: Objective, limits: Sequence[Limit], fund: Fund, simulation: IndexScenarios
    ) -> None:
        check_rules(objective, limits)
        _check_objective(objective, limits)
        self.objective, self.limits, self.simulation = objective, tuple(limits), simulation
        self.universe = universe = simulation.universe
        self.lenient = False
        """Whether the search may leave `spare_cash`, and not only what is short of a lot."""
        index = {n: w for n, w in zip(universe.names, universe.weights.tolist(), strict=True) if w}
        self.fund = replace(fund, index=index, labels={**universe.labels, **fund.labels})
        tree, self.looks_ahead = universe.tree, looks_ahead(objective, limits)
        """Whether any rule is on returns to a horizon."""
        if self.looks_ahead:
            tree = replace(tree, stages=(tree.stages[0], simulation.mean))
        self.setting = self.on(tree, self.fund)
        self.given = [each for limit in limits for each in self.conditions(limit)]
        self.levels: Levels = {each: each.level for each in self.given}
        self.invested = fully_invested(limits, self.setting)
        self.guard = overweight_cap(limits, self.setting, universe, self.sizes)
        self.levels = {e: e.level for e in (*self.given, self.invested, self.guard) if e}
        plain = self.on(tree, _with_sizes(self.fund, ()))
        self._formulation = Formulation(Builder(plain), [], [*filter(is_linear, self.levels)])

    def on(self, tree: Tree, fund: Fund) -> Setting:
        own = self.universe
        return Setting(tree, fund, exposures=AssetExposures(own.rated, own.market, own.figures))

    def changed(
        self, levels: Levels, sizes: Sequence[str] = KEYS, lenient: bool = True
    ) -> TrackingRules:
        """With only these conditions, at these levels, and only those of the dealing `sizes`."""
        other = copy.copy(self)
        for cached in ("rows", "sizes"):
            vars(other).pop(cached, None)
        other.levels, other.fund = levels, _with_sizes(self.fund, sizes)
        other.lenient = lenient
        other.setting = self.on(self.setting.tree, other.fund)
        return other

    def conditions(self, limit: Limit) -> list[Condition]:
        if isinstance(limit, TrackingError):
            trading_stages_at(self.setting, limit.at, limit.type)
            own: dict[str, Any] = {"name": "tracking error", "unit": "rate", "stages": (0,)}
            return [
                TrackingErrorCondition(
                    type=limit.type, level=limit.max, universe=self.universe, **own
                )
            ]
        if isinstance(limit, Notional):
            raise InputError("A tracker keeps any swaps as they are. Remove the limit on notional.")
        if isinstance(limit, IndexCVaR) and limit.index is not None:
            raise InputError(_OWN_INDEX)
        found = limit.conditions(self.setting)
        if not isinstance(limit, IndexCVaR | MaxHoldings) and not all(map(is_linear, found)):
            raise InputError(
                f'A tracker cannot keep a limit of type "{limit.type}". Its limits on risk are '
                '"tracking-error" and "index-cvar".'
            )
        if isinstance(limit, IndexCVaR) and any(each.stages == (0,) for each in found):
            raise InputError("index-cvar applies at the horizon. Leave out `at`.")
        return found

    @cached_property
    def rows(self) -> TradeRows:
        """Only the index's bonds may be bought, and only if the least purchase is within reach."""
        levels = {each: level for each, level in self.levels.items() if is_linear(each)}
        give = (
            {self.invested: self.spare_cash if self.lenient else self.odd_cash}
            if self.invested
            else {}
        )
        rows = TradeRows.of(self._formulation, levels, give)
        rows = rows.within(rows.least, np.where(self.universe.weights > 0, np.inf, rows.held))
        affordable = rows.ceilings >= self.sizes.first_buy - 1e-12
        return rows.within(
            rows.least, np.where(affordable, np.inf, np.maximum(rows.held, rows.least))
        )

    @cached_property
    def sizes(self) -> Sizes:
        counts = [level for each, level in self.levels.items() if each.unit == "count"]
        return Sizes.of(self.setting, int(min(counts, default=len(self.universe.weights))))

    @property
    def risks(self) -> Levels:
        """The limits on tracking error and on CVaR."""
        pairs = self.levels.items()
        return {each: own for each, own in pairs if not is_linear(each) and each.unit != "count"}

    @property
    def odd_cash(self) -> float:
        """What rounding may leave: the smallest lot, at the highest price."""
        inside, setting = self.universe.weights > 0, self.setting
        lot = setting.dealing.lot[inside].min() * self.universe.prices[inside].max()
        return float(1.01 * lot / setting.initial_wealth + 1e-8)

    @property
    def spare_cash(self) -> float:
        """What may be left if it cannot be invested, as it is too little for a further trade."""
        sizes, inside = self.sizes, self.universe.weights > 0
        steps: Floats = np.maximum(sizes.first_buy - sizes.held, sizes.held - sizes.first_sale)
        held = inside & (sizes.held > 0)
        largest = steps[held].max() if held.any() else sizes.lot[inside].max()
        return max(float(1.01 * largest), self.odd_cash)

    def allows_no_trade(self) -> bool:
        rows, count = self.rows, self.sizes.count
        within = (rows.least <= rows.held).all() and (rows.held <= rows.most).all()
        over = rows.excess(rows.held) - (rows.give > 0) * self.spare_cash
        return bool(within and over.max() <= 1e-9 and np.count_nonzero(rows.held) <= count)

    @property
    def notes(self) -> list[str]:
        """A tracker trades once, so a bond's cost after a change of rating is no matter."""
        costs = self.setting.costs
        return [*notes_of(self.given), *(e for e in costs.notes if e != costs.migration_note)]

    @property
    def confidences(self) -> list[float]:
        """Of each CVaR, with the objective's first."""
        own = [self.objective.confidence] if isinstance(self.objective, MinCVaR) else []
        return own + [e.measure.confidence for e in self.risks if isinstance(e, RiskCondition)]

    def ledger(self, weights: Floats) -> Ledger:
        """The trades to these `weights`, replayed as every plan's are."""
        rows = self.rows
        orders = Orders(weights[None], (weights - rows.held)[None], np.array([rows.cash(weights)]))
        return Ledger(self.setting, lambda *_: orders, DUST / 10)

    def draw_scenarios(self) -> None:
        """Those that a CVaR needs. A time limit is on the search alone."""
        if self.confidences:
            _ = self.simulation.fit, self.simulation.tuning

    def unguarded(self) -> TrackingRules:
        kept = {each: level for each, level in self.levels.items() if each is not self.guard}
        other = self.changed(kept, lenient=False)
        other.guard = None
        return other


def looks_ahead(objective: Objective, limits: Sequence[Limit]) -> bool:
    returns = any(isinstance(each, MaxWealth | MinReturn) for each in (objective, *limits))
    return returns or has_cvar(objective, limits)


def has_cvar(objective: Objective, limits: Sequence[Limit]) -> bool:
    return any(isinstance(each, MinCVaR | IndexCVaR) for each in (objective, *limits))


def is_linear(condition: Condition) -> bool:
    """Whether it is a row in the trades. A count is not, and nor is a measure of risk."""
    if isinstance(condition, RiskCondition):
        return condition.measure.statistic == "mean"
    return isinstance(condition, NodeCondition) and condition.unit != "count"


def _with_sizes(fund: Fund, kept: Sequence[str]) -> Fund:
    dropped: dict[str, Any] = {key: 0.0 for key in KEYS if key not in kept}
    return replace(fund, **dropped)


def _check_objective(objective: Objective, limits: Sequence[Limit]) -> None:
    if not isinstance(objective, MinTrackingError | MinCVaR | MaxWealth):
        raise InputError(
            f'A tracker\'s objective is "min-tracking-error", "min-cvar" or "max-wealth", and not '
            f'"{objective.type}".'
        )
    if isinstance(objective, MinCVaR) and objective.index is not True:
        own = "A tracker's CVaR is against the index: give index=True, and no target."
        raise InputError(_OWN_INDEX if objective.index else own)
    bounded = any(isinstance(each, TrackingError | IndexCVaR) for each in limits)
    if isinstance(objective, MaxWealth) and not bounded:
        raise InputError(
            'The most return needs a limit on risk: add a "tracking-error" or an "index-cvar".'
        )
