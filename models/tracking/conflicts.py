"""What to do when the search ends outside the limits: find a way in, or name what conflicts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.errors import Conflict, InfeasibleError, SolverError
from models.limits.conditions import Condition, RiskCondition
from models.objectives.wealth import MaxWealth
from models.planning.conflicts import Item, explained, tightest_level
from models.planning.formulation import Levels
from models.programme.accounts import Accounts
from models.solving.linear import Deadline
from models.solving.routes import Route, Solver
from models.tracking.bound import least_cost, least_variance
from models.tracking.programme import WholeProgramme
from models.tracking.rules import TrackingRules
from models.tracking.stratified import stratified_sample
from models.tracking.tradeoff import Tradeoff
from models.tracking.weights import DUST, Point, Quadratic
from scenario_trees.arrays import Floats
from scenario_trees.errors import AlmError
from scenario_trees.words import listed

_SMALL, _SECONDS = 200, 10.0
"""With up to this many securities, HiGHS gets this long on the whole numbers."""
_TRIES = (0.0, 0.002, 0.02, 0.1, 0.4)
"""Shares of the way from the relaxation's tightest level to one that is known to work."""
_FAR = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class _DealingSize(Condition):
    """Stands for `min_position`, `min_trade` or `lot` among the limits that may conflict."""

    def asks(self, level: float) -> str:
        return f"asks for {'multiples of' if self.name == 'lot' else 'at least'} {level:,.0f} par"

    def value(self, accounts: Accounts) -> float:
        return self.level

    def breach(self, accounts: Accounts, level: float) -> float:
        return 0.0


class Obstacles:
    def __init__(self, rules: TrackingRules, deadline: Deadline) -> None:
        self._rules, self._deadline, dealing = rules, deadline, rules.setting.dealing
        sizes = {key: float(getattr(dealing, key).max()) for key in dealing.keys}
        own = [_DealingSize(type=k, name=k, stages=(0,), level=e) for k, e in sizes.items()]
        kept = {each: level for each, level in rules.levels.items() if each not in rules.risks}
        self._levels: Levels = kept | {each: each.level for each in own}

    def check_time(self) -> None:
        if not self._deadline.left:
            raise self._out_of_time("before it had a portfolio that meets the limits")

    def check_sensible(self, search: Tradeoff, point: Point) -> None:
        """A search that was cut short must beat a stratified sample, or be near its bound."""
        if isinstance(self._rules.objective, MaxWealth):
            raise self._out_of_time("before it had found the most return")
        programme = replace(search.programme, deadline=Deadline())
        universe, error = self._rules.universe, programme.deviation(point.weights)
        sample = stratified_sample(universe, int(np.count_nonzero(point.weights)) or 1, 0)
        if error <= universe.tracking_error(sample / universe.prices.clip(1e-12)):
            return
        least = least_variance(programme, self._rules.sizes, point)
        if error > _FAR * max(least, 1e-8) ** 0.5:
            raise self._out_of_time(
                f"with a tracking error of {error * 1e4:.1f}bp, which may be far from the least"
            )

    def way_round(self, point: Point) -> Floats:
        """Weights that keep the limits, which `point` does not."""
        self.check_time()
        possible, weights = self._decided(self._rules)
        if weights is not None:
            return weights
        if possible is False:
            heading, items = "No portfolio meets all the limits.", list[Item](self._levels)
            raise explained(heading, self._levels, items, self._feasible, self._nearest)
        raise SolverError(self._not_found(point))

    def too_risky(self, search: Tradeoff, point: Point) -> AlmError:
        """It is a conflict only where the bound proves it."""
        self.check_time()
        pairs = self._rules.risks.items()
        found, level, condition = max(
            ((search.risk(each, point), level, each) for each, level in pairs),
            key=lambda own: own[0] - own[1],
        )
        words = (
            f"{condition.name} {condition.asks(level)}; the least found with the other limits is "
            f"{condition.words(found, loosen=True)}"
        )
        plain = Quadratic(search.programme.variance, search.programme.rows)
        if isinstance(condition, RiskCondition) or (
            least_cost(plain, self._rules.sizes, point) > level**2
        ):
            conflict = Conflict(condition.name, level, found)
            return InfeasibleError(f"No portfolio meets all the limits: {words}.", [conflict])
        return SolverError(f"No portfolio was found, though one may exist: {words}.")

    def _not_found(self, point: Point) -> str:
        rows, lines = self._rules.rows, list[str]()
        owners = np.unique(rows.owner[rows.excess(point.weights) > rows.give + DUST / 100])
        missed = [rows.conditions[each] for each in owners if each >= 0]
        for each in [*(e for e in self._levels if e.unit == "count"), *missed[:2]]:
            if (level := self._nearest(each, [*self._levels])) is not None:
                lines.append(f"\n  {each.name}: {each.words(level, loosen=True)} would be enough")
        return (
            "No portfolio was found that meets all the limits, though one may exist. The nearest "
            f"misses {listed([each.name for each in missed] or ['the cash balance'])}."
            + "".join(lines)
        )

    def _out_of_time(self, when: str) -> SolverError:
        return SolverError(
            f"The search reached its time limit of {self._deadline.seconds:g} s {when}. Raise "
            "`time_limit`, or leave it out."
        )

    def _with(self, items: list[Item], changes: Levels | None = None) -> TrackingRules:
        levels = {e: own for e, own in {**self._levels, **(changes or {})}.items() if e in items}
        sizes = [each.name for each in levels if isinstance(each, _DealingSize)]
        kept = {each: own for each, own in levels.items() if not isinstance(each, _DealingSize)}
        return self._rules.changed(kept, sizes)

    def _found(self, rules: TrackingRules) -> Point | None:
        point = Tradeoff(rules, self._deadline).any_portfolio()
        return None if point.missed else point

    def _decided(
        self, rules: TrackingRules, mixed: bool = True
    ) -> tuple[bool | None, Floats | None]:
        """Whether the limits can be met, by the relaxation and then, if it is small, the MIP."""
        whole = WholeProgramme.of(rules)
        problem, seconds = whole.problem, min(_SECONDS, self._deadline.left)
        if Route(Solver(time_limit=seconds)).solve(whole.relaxed).feasible is False:
            return False, None
        if not mixed or len(whole.holding) > _SMALL:
            return None, None
        found = Route(Solver(name="highs", time_limit=seconds)).solve(problem)
        return (found.feasible, None) if found.x is None else (True, whole.weights(found.x))

    def _feasible(self, items: list[Item]) -> bool | None:
        rules = self._with(items)
        if self._decided(rules, mixed=False)[0] is False:
            return False
        return True if self._found(rules) else self._decided(rules)[0]

    def _nearest(self, item: Any, items: list[Item]) -> float | None:
        """A level at which a portfolio was found, as near as may be to the relaxation's."""
        others = [each for each in items if each is not item]
        if isinstance(item, _DealingSize) or (free := self._found(self._with(others))) is None:
            return None
        bad, good = self._levels[item], self._value(item, free)
        whole = WholeProgramme.of(self._with(items, {item: good}))
        route = Route(Solver(time_limit=min(_SECONDS, self._deadline.left)))
        if least := tightest_level(route, whole.formulation, whole.relaxed, item, bad):
            bad = max(bad, least[0], key=item.bound)
        if item.unit == "count":
            first = max(int(np.ceil(bad - 1e-6)), int(self._levels[item]) + 1)
            levels = [float(round(first * each)) for each in (1, 1.03, 1.07, 1.15, 1.3, 1.6, 2.5)]
            levels = sorted({first + 1.0, *levels})
        else:
            levels = [bad + each * (good - bad) + 1e-7 * item.sign for each in _TRIES]
        for level in (each for each in levels if item.bound(each) < item.bound(good)):
            if self._deadline.left and self._found(self._with(items, {item: level})):
                return level
        return good

    def _value(self, condition: Condition, point: Point) -> float:
        return condition.value(self._rules.changed({}, ()).ledger(point.weights))
