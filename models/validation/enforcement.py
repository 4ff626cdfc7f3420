"""Changing the tree or the limits until the risk limits hold out of sample.

The search scores its plans on one set of out-of-sample scenarios. The caller then validates the
last plan on another, which the search never saw.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

from models.errors import InfeasibleError, StoppedError
from models.limits.conditions import Condition, RiskCondition
from models.planning.planner import Additions, Planner
from models.planning.result import Result
from models.progress import Progress
from models.solving.routes import Solver
from models.validation.limit_tests import LEAST_MARGIN, LimitTest, OutOfSampleTest
from models.validation.scoring import SEARCH, validate
from scenario_trees.errors import InputError
from scenario_trees.generation.shape import check_memory

METHODS = ("tighten", "refine")
_ROUNDS, _REFINEMENTS = 5, 3


@dataclass(frozen=True)
class Enforcer:
    solver: Solver
    test: OutOfSampleTest
    additions: Additions | None = None
    progress: Progress | None = None
    executor: Executor | None = None

    def is_needed(self, result: Result, limits: Sequence[LimitTest]) -> bool:
        """Whether to tighten unasked. A Gaussian plan never is, as the first release's were not."""
        recipe = result.setting.tree.recipe
        if recipe is None or not recipe.generator.market.fat_tailed:
            return False
        return any(
            condition.bound(each.estimate.value) - condition.bound(condition.level)
            > max(self.test.margin(condition) / 3, LEAST_MARGIN)
            for each in limits
            if isinstance(condition := each.condition, RiskCondition) and condition.side != "min"
        )

    def enforce(self, planner: Planner, result: Result, method: str) -> Result:
        """ "refine" doubles the branches first, and tightens only if that is not enough."""
        notes: list[str] = []
        if method == "refine":
            if self.additions:
                raise InputError('Added constraints name nodes, so use enforce = "tighten".')
            planner, result, notes = self._refine(planner, result)
        if not notes or not all(each.verdict == "holds" for each in self._score(result)):
            result = self._tighten(planner, result, notes)
        notes += [
            f"To hold out of sample, {each.condition.name} was tightened in the tree from "
            f"{each.condition.words(each.condition.level)} to {each.condition.words(each.level)}."
            for each in result.statuses
            if each.level != each.condition.level
        ]
        return replace(result, notes=(*result.notes, *notes))

    def _cut_short(self) -> str:
        return (
            "Warning: the limits were not tightened as far as they need to hold out of sample. "
            f"{self.solver.stopped} without a sensible plan. {self.solver.more_time}."
        )

    def _score(self, result: Result) -> list[LimitTest]:
        limits = validate(result, self.test, SEARCH, self.progress, self.executor).limits
        return [each for each in limits if isinstance(each.condition, RiskCondition)]

    def _refine(self, planner: Planner, result: Result) -> tuple[Planner, Result, list[str]]:
        notes: list[str] = []
        for _ in range(_REFINEMENTS):
            if all(each.verdict == "holds" for each in self._score(result)):
                break
            tree = planner.setting.tree
            assert tree.recipe is not None
            shape = tree.recipe.shape.doubled()
            try:
                check_memory(shape.counts, len(tree.assets))
                finer = Planner.of(result, tree.regrown(shape=shape))
                result, planner = finer.solve(self.solver, explain=False), finer
            except (InputError, InfeasibleError, StoppedError):
                break
            notes = [f"To hold out of sample, the tree was refined to {shape.describe()} branches."]
        return planner, result, notes

    def _tighten(self, planner: Planner, result: Result, notes: list[str]) -> Result:
        """The secant method on each limit, aiming the top of its interval at its level."""
        tried: dict[Condition, tuple[float, float]] = {}
        kept = None
        for left in range(_ROUNDS - 1, -1, -1):
            levels = {each.condition: each.level for each in result.statuses}
            scores, moves = self._score(result), {}
            for each in scores:
                condition, found = each.condition, each.estimate
                asked, imposed = map(condition.bound, (condition.level, levels[condition]))
                top = max(condition.bound(found.low), condition.bound(found.high))
                margin = self.test.margin(condition)
                if _safe(each) and (imposed >= asked or top > asked - margin):
                    continue
                start = min(imposed, condition.bound(found.in_sample))
                before, top_before = tried.get(condition, (start, top))
                slope = (top - top_before) / (start - before) if start != before else 1.0
                tried[condition] = start, top
                step = (top - asked) / min(max(slope, 0.5), 10)
                moves[condition] = condition.level_of(min(start - step, asked))
            kept = result if all(map(_safe, scores)) else kept
            try:
                if not (moves and left and (moved := self._solve_towards(planner, levels, moves))):
                    break
            except StoppedError:
                notes += [self._cut_short()] * (kept is None)
                break
            result = moved
        return kept or result

    def _solve_towards(
        self, planner: Planner, levels: dict[Condition, float], moves: dict[Condition, float]
    ) -> Result | None:
        """The plan at the new levels, or part of the way there if they are infeasible."""
        for share in (1, 0.5, 0.25, 0.1):
            part = {each: levels[each] + share * (moves[each] - levels[each]) for each in moves}
            with suppress(InfeasibleError):
                return planner.solve(self.solver, levels | part, self.additions, explain=False)
        return None


def _safe(limit: LimitTest) -> bool:
    found, asked = map(limit.condition.bound, (limit.estimate.value, limit.condition.level))
    return limit.verdict == "holds" and found <= asked + 1e-6
