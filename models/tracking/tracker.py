"""From an index, a fund and its rules to a checked list of holdings."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from models.errors import SolverError
from models.limits.conditions import Condition, Limit, RiskCondition
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.objectives.wealth import MinCVaR
from models.planning.result import LimitStatus
from models.programme.fund import Fund
from models.programme.ledger import TOLERANCE, Ledger
from models.solving.linear import Deadline
from models.solving.routes import Solver
from models.tracking.bound import least_variance
from models.tracking.conflicts import Obstacles
from models.tracking.rules import TrackingRules, is_linear
from models.tracking.scenarios import IndexScenarios
from models.tracking.tradeoff import Tradeoff
from models.tracking.universe import IndexUniverse
from models.tracking.weights import Point
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.words import WARNING

_PROVED = 1e-6
"""A tracking error within 0.01bp of its bound is the least."""


@dataclass(frozen=True, eq=False)
class Tracked:
    """`value` is the objective's. Every figure is recomputed from the trades.

    `bound` is a tracking error that no portfolio within the limits can beat, unless it costs more
    to buy or, where return counts, expects less. It is None if none was sought.
    """

    rules: TrackingRules
    ledger: Ledger
    value: float
    tracking_error: float
    bound: float | None
    statuses: tuple[LimitStatus, ...]
    notes: tuple[str, ...]
    timings: Mapping[str, float]

    @property
    def status(self) -> str:
        proved = self.bound is not None and self.tracking_error - self.bound <= _PROVED
        return "optimal" if proved and not self.rules.confidences else "feasible"

    @property
    def par(self) -> Floats:
        """By security, after trading."""
        return self.ledger.first_par[0]

    @property
    def cash(self) -> float:
        return float(self.ledger.cash(0)[0]) * self.rules.setting.initial_wealth

    @property
    def costs(self) -> float:
        return float(self.ledger.costs[0][0]) * self.rules.setting.initial_wealth


def track_index(
    universe: IndexUniverse,
    objective: Objective,
    limits: Sequence[Limit],
    fund: Fund,
    solver: Solver | None = None,
    seed: int = 0,
) -> Tracked:
    """It invests all the cash unless a limit says otherwise, and buys only the index's bonds.

    It seeks no bound, as a backtest needs none.
    """
    rules = TrackingRules(objective, limits, fund, IndexScenarios(universe, seed=seed))
    return solve(rules, solver or Solver(), prove=False)


def solve(rules: TrackingRules, solver: Solver, prove: bool = True) -> Tracked:
    if solver.name != "auto":
        raise InputError(
            "A tracker chooses its bonds by a method of its own, so leave out `solver`. For "
            "another solver, use the result's `model`."
        )
    started, _ = time.perf_counter(), rules.universe.variance
    rules.draw_scenarios()
    _, built = rules.rows, time.perf_counter()
    deadline, notes = Deadline(solver.time_limit), rules.notes
    Obstacles(rules, deadline).check_time()
    rules, search, point = _searched(rules, deadline)
    if rules.guard and (point.missed or search.usage(point) > 1):
        cap = rules.guard.words(rules.guard.level)
        notes.append(f"The other limits left no room for the usual cap of {cap} on overweights.")
        rules, search, point = _searched(rules.unguarded(), deadline)
    obstacles = Obstacles(rules, deadline)
    if point.missed:
        start = obstacles.way_round(point)
        if (point := (search := Tradeoff(rules, deadline)).best(start)).missed:
            point = search.as_it_is(start)
    if search.usage(point) > 1:
        raise obstacles.too_risky(search, point)
    if not deadline.left:
        obstacles.check_sensible(search, point)
        notes.append(
            f"{WARNING} the search reached its time limit of {solver.time_limit:g} s, so a better "
            "portfolio may exist, and another run may give another."
        )
    ledger, solved = _checked(rules, search, point), time.perf_counter()
    par, cash = ledger.first_par[0], float(ledger.cash(0)[0]) * rules.setting.initial_wealth
    error, bound = rules.universe.tracking_error(par, cash), None
    if prove and error <= _PROVED:
        bound = 0.0
    elif prove:
        least = least_variance(search.programme, rules.sizes, point)
        bound = min(max(least, 0.0) ** 0.5 / (1 - rules.rows.costs(point.weights)), error)
    timings = {"build": built - started, "solve": solved - built}
    timings |= {"bound": time.perf_counter() - solved} if prove else {}
    shown = [*rules.given, *filter(None, [rules.guard])]
    statuses = tuple(_status(each, ledger, search, point, rules) for each in shown)
    value = _value(rules, ledger, search, point, error)
    return Tracked(rules, ledger, value, error, bound, statuses, tuple(notes), timings)


def _searched(rules: TrackingRules, deadline: Deadline) -> tuple[TrackingRules, Tradeoff, Point]:
    """More cash than an odd lot is left only if no way is found to invest it."""
    point = (search := Tradeoff(rules, deadline)).best()
    if point.missed and not rules.lenient and rules.spare_cash > 1.5 * rules.odd_cash:
        return _searched(rules.changed(rules.levels), deadline)
    return rules, search, point


def _checked(rules: TrackingRules, search: Tradeoff, point: Point) -> Ledger:
    """The trades, replayed through the ledger that checks every plan."""
    ledger = rules.ledger(point.weights)
    sizes = [("the cash account", float(ledger.overdrawn(0).max()))]
    for each, level in rules.levels.items():
        if is_linear(each) or not isinstance(each, RiskCondition):
            allowed = rules.spare_cash if each is rules.invested else 0.0
            sizes.append((each.name, each.breach(ledger, level) - allowed))
    broken = {name: size for name, size in sizes if not size <= TOLERANCE}
    if broken := broken | ledger.dealing_breaches():
        missed = "; ".join(f"{name}, by {size:.2g}" for name, size in broken.items())
        raise SolverError(f"The portfolio fails when recomputed, so none is given: {missed}.")
    return ledger


def _status(
    condition: Condition, ledger: Ledger, search: Tradeoff, point: Point, rules: TrackingRules
) -> LimitStatus:
    """A shadow price is with the same bonds held. A ban has none."""
    if not is_linear(condition):
        simulated = isinstance(condition, RiskCondition)
        value = search.risk(condition, point) if simulated else condition.value(ledger)
        return LimitStatus(condition, condition.level, value, None)
    programme, price = search.programme, None
    by_objective = programme.tilt.price
    if isinstance(rules.objective, MinTrackingError):
        by_objective = 2 * programme.deviation(point.weights)
    if condition.level and by_objective > 1e-7:
        saved = rules.rows.saving(condition, point.duals) / by_objective
        scale = abs(rules.objective.scale(rules.setting)) * condition.gradient(condition.level)
        price = saved * scale if saved > 1e-7 else 0.0
    value = condition.value(ledger) + 0.0
    return LimitStatus(condition, condition.level, value, price, condition.furthest(ledger))


def _value(
    rules: TrackingRules, ledger: Ledger, search: Tradeoff, point: Point, error: float
) -> float:
    objective = rules.objective
    if isinstance(objective, MinTrackingError):
        return error + objective.cost_weight * float(ledger.costs[0][0])
    if isinstance(objective, MinCVaR):
        return search.cvar(rules.simulation.tuning, point, objective.confidence)
    return float(ledger.wealth(1)[0]) * rules.setting.initial_wealth
