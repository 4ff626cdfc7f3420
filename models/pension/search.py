"""From the programme on the tree to a policy, its benchmark strategies, and the frontier.

A tree with several stages has few children at each node, so the optimiser fits its sampling error.
The optimum is therefore averaged into rules, which are tuned on many more paths.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from models.errors import Conflict, InfeasibleError
from models.limits.conditions import RiskCondition
from models.limits.funding import FundingCVaR
from models.planning.planner import Planner
from models.planning.result import Result
from models.policies.bounds import bounds_by_date
from models.policies.decision_rule import Rules, averaged
from models.policies.rollout import PathSetup
from models.policies.sensitivity import steepness
from models.policies.tuning import MISSED, Mixes, Tuned, judged, tune
from models.programme.fund import Setting
from models.progress import Progress
from scenario_trees.arrays import Floats
from scenario_trees.parallel import parallel_map, with_progress
from scenario_trees.pension.source import SchemeTree

_FRONTIER_PATHS = 4096
Pair = tuple[Tuned, Tuned]
"""The best policy and the best fixed mix."""


class PolicySearch:
    def __init__(self, planner: Planner, paths: int) -> None:
        tree, fund = planner.setting.tree, planner.setting.fund
        assert isinstance(tree, SchemeTree)
        self.bounds = bounds_by_date(planner)
        self.setup = PathSetup(Setting(tree.source.tuning_paths(paths), fund), self.bounds)
        # The search's penalty and tolerances are absolute, so the objective's units must not count.
        terms = planner.objective.terms(planner.setting)
        unit = steepness(terms, planner.setting)
        self.terms = [(weight / unit, measure) for weight, measure in terms]
        self.scale = planner.objective.scale(planner.setting) * unit
        self.risks = [each for each in planner.conditions if isinstance(each, RiskCondition)]
        self.certain = not np.ptp(self.setup.arrays.assets, axis=0).max() > 1e-12
        self.certain &= not np.ptp(self.setup.arrays.figures, axis=0).max() > 1e-12
        self.source, self.conditions = tree.source, planner.conditions

    def best(
        self, result: Result, progress: Progress, executor: Executor | None
    ) -> tuple[Tuned, Tuned, Tuned]:
        """The policy; the best fixed mix; and the current mix. Each has its contributions."""
        task = self.setup, self.terms, {each: each.level for each in self.risks}
        start = averaged(result.ledger, self.setup.setting.tree.scenarios)
        usual = np.vstack([rule.mixes for rule in start]).mean(axis=0)
        starts: list[tuple[Rules, Mixes]] = [
            (start, "free"),
            (_holding(start, usual), "shared"),
            (_holding(start, self.setup.opening_mix), "given"),
        ]
        # With no uncertainty the tree's optimum is itself a policy, and the best one.
        found = [judged(*task, start)] if self.certain else []
        tuned = parallel_map(executor, lambda each: tune(*task, *each), starts[len(found) :])
        found += with_progress(
            tuned, "Tuning the policy and the benchmark strategies", 3 - len(found), progress
        )
        policy, fixed, today = found
        if fixed.merit < policy.merit - 1e-7:
            (policy,) = parallel_map(None, lambda each: tune(*task, each, "free"), [fixed.policy])
        if not policy.feasible:
            raise self._infeasible(policy)
        return policy, fixed, today

    def frontier(
        self, shifts: Sequence[float], base: Pair, progress: Progress, executor: Executor | None
    ) -> dict[float, Pair]:
        """By how much looser the limits are, rising. All but `base` are tuned on fewer paths."""
        if not (others := sorted(set(shifts) - {0})):
            return {0.0: base}
        fan = self.source.tuning_paths(min(_FRONTIER_PATHS, self.setup.setting.tree.scenarios))
        setup = PathSetup(Setting(fan, self.setup.setting.fund), self.bounds)
        terms, risks = self.terms, self.risks

        def point(shift: float) -> Pair:
            levels = {each: shifted(each, shift) for each in risks}
            fixed = tune(setup, terms, levels, base[1].policy, "shared")
            policy = tune(setup, terms, levels, base[0].policy, "free")
            return min(policy, fixed, key=lambda each: each.merit), fixed

        tuned = parallel_map(executor, point, others)
        points = with_progress(tuned, "Tracing the frontier", len(others), progress)
        return dict(sorted([(0.0, base), *zip(others, points, strict=True)]))

    def _infeasible(self, nearest: Tuned) -> InfeasibleError:
        found = [
            (each, each.level_of(value))
            for each, value in zip(self.risks, nearest.values, strict=True)
            if value > each.bound(each.level) + MISSED / 2
        ]
        lines = [
            f"  {e.name}   {e.asks(e.level)}; the nearest found is {e.words(v, loosen=True)}"
            for e, v in found
        ]
        heading = (
            f"No policy was found that meets the limits on {self.setup.setting.tree.scenarios:,} "
            "paths, though the tree's few branches allowed it. Loosen these, or let the sponsor "
            "pay more:"
        )
        conflicts = [Conflict(each.name, each.level, value) for each, value in found]
        return InfeasibleError("\n".join([heading, *lines]), conflicts)


def shifted(condition: RiskCondition, shift: float) -> float:
    return condition.level + shift * (condition.type == FundingCVaR.type)


def _holding(policy: Rules, mix: Floats) -> Rules:
    return [replace(rule, mixes=np.tile(mix, (len(rule.knots), 1))) for rule in policy]
