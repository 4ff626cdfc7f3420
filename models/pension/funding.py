"""A scheme's whole study: the programme, the policy, its benchmarks, and their test."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace

from models.limits.cash_flow import NoBorrowing
from models.limits.conditions import Condition, Limit, RiskCondition
from models.limits.funding import FundingCVaR
from models.objectives.base import Objective, Terms
from models.objectives.funding import MinContributions
from models.pension.ladder import Ladder, Match, cheapest
from models.pension.scoring import Outcomes, replayed, score
from models.pension.search import PolicySearch
from models.planning.planner import Planner, check_rules
from models.planning.result import Result
from models.policies.bounds import bounds_by_date, mix_rows
from models.policies.rollout import Rollout
from models.policies.sensitivity import WEALTH, sensitivities
from models.policies.tuning import Tuned
from models.programme.costs import Costs
from models.programme.fund import Fund, Setting
from models.progress import Progress
from models.solving.routes import Solver
from scenario_trees.errors import (
    InputError,
    check_count,
    check_rate,
    check_type,
    listed,
)
from scenario_trees.memory import check_room
from scenario_trees.pension.simulated import SimulatedSource
from scenario_trees.pension.source import BATCHES, SchemeTree

_MOST_PATHS = 1_000_000


class _Echoed(int):
    """A count that the caller did not give under this name, so that the other name overrides it."""


_PATHS = _Echoed(32_768)


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How much work a pension study does.

    Parameters
    ----------
    tuning_paths : int, default 16384
        The paths on which the policy is tuned, from 64 to a million.
    out_of_sample_paths : int, default 32768
        The other paths on which it is tested, from 64 to a million.
    fresh_paths : int, default 32768
        Another name for `out_of_sample_paths`.
    tolerance : float, default 0.1
        Out of sample, a limit on CVaR holds if it is exceeded by no more than this share of itself.
        An expected funding ratio or growth may be short by this share of five percentage points.
    frontier : list of float, default (-0.04, -0.02, 0.02, 0.04)
        Amounts by which every `FundingCVaR` is moved, for the frontier's other points.

    Raises
    ------
    InputError
        If a parameter is out of range, or the two names are given different counts.

    Examples
    --------
    >>> alm.Effort(tuning_paths=1024, out_of_sample_paths=2048, frontier=[]).fresh_paths
    2048
    """

    tuning_paths: int = 16_384
    out_of_sample_paths: int = _PATHS
    fresh_paths: int = _PATHS
    tolerance: float = 0.1
    frontier: Sequence[float] = (-0.04, -0.02, 0.02, 0.04)

    def __post_init__(self) -> None:
        names = "out_of_sample_paths", "fresh_paths"
        for key in ("tuning_paths", *names):
            check_count(key, getattr(self, key), 4 * BATCHES, _MOST_PATHS)
        counts = [getattr(self, key) for key in names]
        if len(given := {each for each in counts if type(each) is not _Echoed}) > 1:
            raise InputError("`fresh_paths` is another name for `out_of_sample_paths`. Give one.")
        for key in names:
            object.__setattr__(self, key, _Echoed(min(given, default=counts[0])))
        check_rate("tolerance", self.tolerance, 0, 1)
        check_type("frontier", self.frontier, (list, tuple), "a list such as [-0.02, 0.02]")
        for shift in listed("frontier", self.frontier):
            check_rate("Each of frontier", shift, -1, 1)


@dataclass(frozen=True, eq=False)
class Strategy:
    tuned: Tuned
    out_of_sample: Outcomes


@dataclass(frozen=True, eq=False)
class Funding:
    """`result` is the policy's, on the paths that tuned it. `programme` is the tree's optimum."""

    result: Result
    programme: Result
    policy: Strategy
    fixed: Strategy
    today: Strategy
    match: Match
    matched: Outcomes
    frontier: list[tuple[float, Strategy, Strategy]]
    """The shift in the limits, the policy and the best fixed mix."""
    terms: Terms
    """The objective's, as the strategies' scores know them."""
    scale: float
    """What turns their sum into the figure that is reported."""
    timings: dict[str, float]


def scheme_planner(
    tree: SchemeTree, objective: Objective, limits: Sequence[Limit], costs: Costs
) -> Planner:
    """The scheme's programme, with all that can be refused before anything is solved."""
    check_rules(objective, limits)
    sheet = tree.source.sheet
    values, prices = sheet.mix_values(), tree.stages[0].price[0].tolist()
    pairs = zip(tree.asset_names, prices, strict=True)
    units = {name: values[name] / price for name, price in pairs if name in values}
    fund = Fund(
        cash=values.get("cash", 0.0),
        holdings={**units, **(sheet.scheme.notional or {})},
        transaction_costs=costs,
        borrowing_spread=0.0,
        sponsor=10 * max(sheet.liability_value, sheet.government_value),
    )
    planner = Planner(tree, objective, [*limits, NoBorrowing()], fund)
    setting, conditions = planner.setting, planner.conditions
    check_tunable(setting, conditions)
    own = [sensitivities(each, setting) for weight, each in objective.terms(setting) if weight]
    if any(amount == WEALTH for each in own for _, amount, _ in each):
        _check_capped(planner)
    elif not any(isinstance(each, RiskCondition) for each in conditions):
        raise InputError(
            "With no limit on the funding ratio, the least contribution is the least allowed. "
            "Add a funding-cvar or min-funding limit."
        )
    return planner


def check_tunable(setting: Setting, conditions: Sequence[Condition]) -> None:
    """Refuse what the tree's programme could keep, but a policy could not."""
    mix_rows(setting, conditions)
    for each in conditions:
        if isinstance(each, RiskCondition):
            sensitivities(each.measure, setting)


def _check_capped(planner: Planner) -> None:
    most = 0.0
    for own in bounds_by_date(planner):
        if (most := min(own.high, most + own.rise)) >= planner.setting.sponsor:
            raise InputError(
                f"{planner.objective.type} gains from whatever the sponsor pays, so it is sought "
                "for given contributions. Add a contributions limit with `fixed` or `max`, for "
                "every date."
            )


def fund_scheme(
    planner: Planner,
    solver: Solver,
    effort: Effort,
    ladder: Ladder,
    progress: Progress,
    executor: Executor | None,
) -> Funding:
    tree = planner.setting.tree
    assert isinstance(tree, SchemeTree)
    if isinstance(tree.source, SimulatedSource):  # Outside scenarios are no more than were read.
        each = tree.last * (100 + 60 * len(tree.assets))  # Bytes for a path
        check_room("tuning_paths", effort.tuning_paths, each)
        check_room("out_of_sample_paths", effort.out_of_sample_paths, each / BATCHES)
    match = cheapest(tree.source.sheet, ladder)
    progress("Solving the programme on the tree", 0, 1)
    programme = planner.solve(solver)
    timings = dict(programme.timings)
    with _timed(timings, "tune"):
        search = PolicySearch(planner, effort.tuning_paths)
        policy, fixed, today = search.best(programme, progress, executor)
    with _timed(timings, "frontier"):
        risky = any(each.type == FundingCVaR.type for each in search.risks)
        shifts = effort.frontier if risky else ()
        points = search.frontier(shifts, (policy, fixed), progress, executor)
    with _timed(timings, "validate"):
        paired = (each for pair in points.values() for each in pair)
        tuned = list(dict.fromkeys([policy, fixed, today, *paired]))
        rules, paths = [each.policy for each in tuned], effort.out_of_sample_paths
        *outcomes, matched = score(search, rules, match, paths, progress, executor)
    scored = {each: Strategy(each, own) for each, own in zip(tuned, outcomes, strict=True)}
    return Funding(
        _result(programme, search, policy),
        programme,
        scored[policy],
        scored[fixed],
        scored[today],
        match,
        matched,
        [(shift, scored[own], scored[other]) for shift, (own, other) in points.items()],
        search.terms,
        search.scale,
        timings,
    )


def _result(programme: Result, search: PolicySearch, policy: Tuned) -> Result:
    """Risk limits have the policy's own shadow prices, and others the tree's."""
    ledger, scale = replayed(Rollout(search.setup, policy.policy)), search.scale
    pairs = zip(search.risks, policy.prices, strict=False)
    prices: dict[Condition, float] = {
        each: price * abs(scale) * each.gradient(each.level) for each, price in pairs
    }
    statuses = [
        replace(
            each,
            value=each.condition.value(ledger) + 0.0,
            shadow_price=prices.get(each.condition, each.shadow_price),
        )
        for each in programme.statuses
        if each.condition.type != NoBorrowing.type
    ]
    reached = search.certain and policy.cost <= programme.value / scale + 1e-6
    free = isinstance(programme.objective, MinContributions) and policy.cost <= 1e-9
    return replace(
        programme,
        status="optimal" if free or (reached and programme.status == "optimal") else "feasible",
        value=policy.cost * scale + 0.0,
        ledger=ledger,
        statuses=tuple(statuses),
    )


@contextmanager
def _timed(timings: dict[str, float], step: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    timings[step] = time.perf_counter() - started
