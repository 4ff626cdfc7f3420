"""One small case of each job, and what its answer comes to, recomputed without the rules' code.

The plan and the rebalancing have the same six positions in the same scenarios.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import alm
from tests.models.trees import one_period
from tests.scenario_trees.pension import schemes

NAMES, TODAY = [f"p{n}" for n in range(6)], np.linspace(50, 150, 6)
_random = np.random.default_rng(4)
_latent = _random.normal(size=(200, 1)) + _random.normal(size=(200, 6))
FUTURE = TODAY * np.linspace(1.15, 1.03, 6)
LOSSES = TODAY * (_latent > np.linspace(1.2, 2.4, 6)) * _random.uniform(0, 0.5, _latent.shape)
GROWTH = (FUTURE - LOSSES) / TODAY
PAID = alm.Contributions(max=70)
EFFORT = alm.Effort(tuning_paths=512, out_of_sample_paths=1024, frontier=[])


@dataclass(frozen=True)
class Answer:
    """Money, in equally likely scenarios. `gained` is wealth before all payments in and out."""

    result: object
    before: np.ndarray
    after: np.ndarray
    wealth: np.ndarray
    gained: np.ndarray
    start: float = TODAY.sum()
    years: float = 1.0


def cvar(losses, confidence):
    """The mean of the worst, with the boundary scenario split."""
    size = len(losses) * (1 - confidence)
    return np.sort(losses)[::-1] @ np.clip(size - np.arange(len(losses)), 0, 1) / size


def solved(model):
    options = {"mip_rel_gap": 0, "mip_abs_gap": 1e-9}
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options=options))
    return pyo.value(model.objective)


def loss_table(losses=LOSSES):
    today, future = (dict(zip(NAMES, each, strict=True)) for each in (TODAY, FUTURE))
    return alm.read_losses(pd.DataFrame(losses, columns=NAMES), today, future_values=future)


def plan(objective, limits=()):
    held = dict(zip(NAMES, TODAY, strict=True))
    tree = one_period(NAMES, GROWTH, cash_growth=0.5)  # So that cash is never held.
    result = alm.optimise(tree, objective, limits, holdings=held, validate=False)
    after = result.positions["after"].to_numpy()
    return Answer(result, TODAY, after, GROWTH @ after, GROWTH @ after)


def rebalancing(objective, limits=()):
    result = alm.rebalance(loss_table(), objective, limits, bounds=(0, 12), keep="today-value")
    after = result.positions["after"].to_numpy()
    return Answer(result, TODAY, after, GROWTH @ after, GROWTH @ after)


@cache
def scheme():
    mix = {"gilts": 0.3, "linkers": 0.3, "equity": 0.4}
    return schemes.model(scheme={"mix": mix}, dates=["1y", "3y"], branches=[12, 6])


def pension(objective, limits=(), paid=PAID):
    """On the paths that tuned the policy."""
    result = alm.plan_pension(scheme(), objective, [*limits, paid], effort=EFFORT)
    ledger = result._funding.result.ledger
    stages, wealth = ledger.setting.tree.stages, ledger.wealth(2) * 1000
    received = sum(ledger.contribution(n) * 1000 * stages[n + 1].annuity for n in (0, 1))
    gained = wealth + stages[1].liability + stages[2].liability - received
    before, after = (result.positions[each].to_numpy() for each in ("before", "after"))
    return Answer(result, before, after, wealth, gained, 1000.0, 3.0)
