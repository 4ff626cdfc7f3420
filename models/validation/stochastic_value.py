"""The stochastic model's value. Each figure compares the plan's optimum with a related model's.

All are in the objective's units, and a positive one is a gain. Every model keeps the plan's
limits, with CVaR measured from the valuation date over all scenarios.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.errors import InfeasibleError, StoppedError
from models.planning.planner import Planner
from models.planning.result import Result
from models.programme.fund import Fund, Setting
from models.programme.problem import Problem
from models.progress import Progress
from models.solving.routes import Solver
from scenario_trees.arrays import Floats
from scenario_trees.errors import MOST_RUNS, InputError, check_count
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.parallel import parallel_map, with_progress
from scenario_trees.sampling.draws import streams

_FORESIGHT_CELLS = 100_000
"""Scenarios times assets times dates, at most, that are each given decisions of their own."""
_SAMPLING = 1003


@dataclass(frozen=True)
class StochasticValue:
    """A figure is None where the related model has no plan, or where a solver stopped further from
    an optimum than the figure is from zero. `notes` says why.
    """

    objective: float
    value_of_recourse: float | None
    """The optimum with later trading, less the optimum without."""
    value_of_stochastic_solution: float | None
    """The optimum, less the best that follows the first trades chosen for the mean scenario."""
    perfect_foresight: float | None
    """The optimum if every decision, the first too, could see its whole scenario."""
    value_of_perfect_information: float | None
    objective_by_seed: tuple[float, ...]
    objective_deviation: float | None
    decision_deviation: float | None
    """The share of the fund by which a seed's first stage differs from their mean, on average."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Optimum:
    """A related model's, and its first holdings and cash. Both are None if it has none."""

    value: float | None
    weights: Floats | None
    notes: list[str]
    doubt: float = 0.0
    """How much better the optimum could be, if the solver stopped at a limit."""


def stochastic_value(
    result: Result,
    solver: Solver,
    seeds: int,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> StochasticValue:
    check_count("seeds", seeds, 0, MOST_RUNS)
    if result.customised:
        raise InputError(
            "The stochastic model's value is not measured with constraints added in Pyomo."
        )
    tree, fund = result.setting.tree, result.setting.fund
    models: list[Callable[[_Others], Result | None]] = [
        _Others.flipped,
        _Others.after_mean_scenario,
        _Others.with_foresight,
    ]
    if tree.recipe is not None and not any(each.tied_to_nodes for each in fund.liabilities):
        first = tree.recipe.seed[0]
        models += [partial(_Others.with_seed, seed=first + n) for n in range(1, seeds)]

    def solve(model: Callable[[_Others], Result | None]) -> _Optimum:
        others = _Others(result, solver)
        return _optimum(model(others), others.notes)

    def gain(better: _Optimum, worse: _Optimum) -> float | None:
        if better.value is None or worse.value is None:
            return None
        size = (1 if result.objective.maximised else -1) * (better.value - worse.value) + 0.0
        doubt = better.doubt + worse.doubt
        return None if doubt and size < doubt else size

    step, own = "Measuring the stochastic model's value", _optimum(result, [])
    found = list(with_progress(parallel_map(executor, solve, models), step, len(models), progress))
    flipped, naive, foreseen, *by_seed = found
    values = [each.value for each in (own, *by_seed) if each.value is not None]
    weights = np.array([each.weights for each in (own, *by_seed) if each.weights is not None])
    varied = len(values) > 1
    notes = [note for each in found for note in each.notes]
    if doubt := max(each.doubt for each in (own, *found)):
        notes.append(
            f"{solver.stopped}, so some of these optima may be out by as much as {doubt:,.4g}. A "
            "difference that is smaller than its possible error is not given."
        )
    return StochasticValue(
        result.value,
        gain(own, flipped) if fund.recourse else gain(flipped, own),
        gain(own, naive),
        foreseen.value,
        gain(foreseen, own),
        tuple(values),
        float(np.std(values, ddof=1)) if varied else None,
        float(np.abs(weights - weights.mean(axis=0)).sum(axis=1).mean() / 2) if varied else None,
        tuple(notes),
    )


class _Others:
    """The related models."""

    def __init__(self, result: Result, solver: Solver) -> None:
        self._result, self._solver, self._setting = result, solver, result.setting
        self.notes: list[str] = []

    def solve(
        self, words: str, tree: Tree, fund: Fund, first: Floats | None = None
    ) -> Result | None:
        """`first` fixes the first trades."""
        try:
            planner = Planner.of(self._result, tree, fund)
        except InputError as error:
            self.notes.append(f"{words}, the limits do not apply. {error}")
            return None
        fixed = None if first is None else partial(_fixed, planner, first)
        try:
            return planner.solve(self._solver, additions=fixed, explain=False)
        except InfeasibleError:
            self.notes.append(f"{words}, no plan meets the limits.")
        except StoppedError:
            self.notes.append(f"{words}, the solver stopped before it had a sensible plan.")
        return None

    def flipped(self) -> Result | None:
        fund = self._setting.fund
        words = ("Without later trading", "With later trading")[not fund.recourse]
        return self.solve(words, self._setting.tree, replace(fund, recourse=not fund.recourse))

    def after_mean_scenario(self) -> Result | None:
        tree, fund = _with_liabilities(self._setting)
        pairs = zip(tree.stages, tree.probabilities, strict=True)
        stages = [_mean(stage, chances, tree.stages[0]) for stage, chances in pairs]
        naive = self.solve("On the mean scenario", tree.with_stages(stages), fund)
        if naive is None:
            return None
        words = "After the trades that are best for the mean scenario"
        return self.solve(words, tree, fund, naive.ledger.trades[0])

    def with_foresight(self) -> Result | None:
        tree, fund = _with_liabilities(self._setting)
        leaves, chances = np.arange(tree.scenarios), tree.probabilities[-1]
        if tree.scenarios > (most := max(_FORESIGHT_CELLS // (len(tree.assets) * tree.last), 200)):
            points = (np.arange(most) + streams((0, _SAMPLING), 1)[0].random(most)) / most
            leaves = np.searchsorted(np.cumsum(chances), points).clip(max=tree.scenarios - 1)
            chances = np.full(most, 1 / most)
            self.notes.append(f"Perfect foresight is estimated on a sample of {most:,} scenarios.")
        own, stages = np.arange(len(leaves)), []
        for number, stage in enumerate(tree.stages):
            nodes = tree.ancestors(tree.last, number)[leaves]
            chain = stage.take(nodes, own, np.ones(len(own)) if number else chances)
            stages.append(replace(chain, names=None))
        return self.solve("With perfect foresight", tree.with_stages(stages), fund)

    def with_seed(self, seed: int) -> Result | None:
        tree = self._setting.tree.regrown(seed=seed)
        return self.solve(f"With seed {seed}", tree, self._setting.fund)


def _with_liabilities(setting: Setting) -> tuple[Tree, Fund]:
    """The same problem with its liabilities in the tree, where they follow their nodes."""
    pairs = zip(setting.tree.stages, setting.liability, strict=True)
    stages = [replace(stage, liability=due * setting.initial_wealth) for stage, due in pairs]
    return setting.tree.with_stages(stages), replace(setting.fund, liabilities=())


def _mean(stage: Stage, chances: Floats, root: Stage) -> Stage:
    means = {
        name: (chances @ values)[None]
        for name, values in stage.arrays()
        if name in ("cash_growth", "price", "income", "liability", "index")
    }
    alive = None if stage.alive is None else (chances @ stage.alive > 0)[None]
    return replace(root, time=stage.time, names=None, alive=alive, **means)


def _fixed(planner: Planner, trades: Floats, problem: Problem) -> Problem:
    first = planner.formulation.builder.trading[0]
    sales = np.minimum(-trades, problem.upper[first.sell])
    return problem.with_fixed(first.buy, trades.clip(0)).with_fixed(first.sell, sales.clip(0))


def _optimum(result: Result | None, notes: list[str]) -> _Optimum:
    if result is None:
        return _Optimum(None, None, notes)
    weights = np.append(result.ledger.amounts(0), result.ledger.cash(0))
    doubt = result.gap * abs(result.objective.scale(result.setting)) if result.stopped else 0.0
    return _Optimum(result.value, weights, notes, doubt)
