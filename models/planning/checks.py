"""Turning a solver's answer into a ledger that keeps every rule, or finding why it does not."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.planning.formulation import Formulation, Levels
from models.programme.fund import Position
from models.programme.ledger import TOLERANCE, Ledger, Orders
from models.programme.problem import Problem
from models.solving.stops import Trivial
from scenario_trees.arrays import Floats

_DUST = (1e-6, 1e-7, 1e-8, 1e-9, 1e-11)
"""Sizes of trade to drop. An interior-point method leaves dust; the largest safe size is used."""


@dataclass(frozen=True)
class Checked:
    """`x` is the solver's point with the ledger's decisions, and `cost` is recomputed."""

    ledger: Ledger
    x: Floats
    cost: float
    breaches: dict[str, float]


def check(
    formulation: Formulation, problem: Problem, levels: Levels, x: Floats, vertex: bool
) -> Checked:
    """The cleanest ledger that breaks nothing; failing that, the one nearest to `x`."""
    builder, claimed = formulation.builder, float(problem.cost.at(x)[0])
    for dust in _DUST[3 * vertex :]:
        ledger = Ledger(builder.setting, lambda stage, _: builder.orders(stage, x), dust)
        point = builder.point(ledger, x)
        cost = _cost(formulation, ledger)
        checked = Checked(ledger, point, cost, _breaches(ledger, problem, levels, point))
        if not checked.breaches and cost <= claimed + TOLERANCE / 2:
            break
    return checked


def trivial_plans(
    formulation: Formulation, problem: Problem, levels: Levels, x: Floats
) -> list[Trivial]:
    """Selling everything at once, and never trading. Any sponsor pays as it does at `x`."""
    builder, found = formulation.builder, []
    setting = builder.setting

    def decide(selling: bool, stage: int, position: Position) -> Orders:
        held = position.units * setting.tree.sizes(stage)
        trade = -held.clip(0) * selling * ~setting.signed.swaps
        # No cash is asked for, so none is taken for dust.
        cash = np.full(len(held), np.inf)
        return replace(builder.orders(stage, x), holding=held + trade, trade=trade, cash=cash)

    for name, selling in (("holding cash", True), ("doing nothing", False)):
        ledger = Ledger(setting, partial(decide, selling), _DUST[-1])
        broken = _breaches(ledger, problem, levels, builder.point(ledger, x))
        found.append(Trivial(name, _cost(formulation, ledger), not broken))
    return found


def _cost(formulation: Formulation, ledger: Ledger) -> float:
    return sum(term.weight * term.measure.value(ledger) for term, _ in formulation.terms)


def _breaches(ledger: Ledger, problem: Problem, levels: Levels, x: Floats) -> dict[str, float]:
    tree = ledger.setting.tree
    sizes = [(each.name, each.breach(ledger, level)) for each, level in levels.items()]
    for stage in range(len(tree.stages)):
        sizes.append((f"the cash account at {tree.label(stage)}", ledger.overdrawn(stage).max()))
    sizes.append(("a bound", np.maximum(problem.lower - x, x - problem.upper).max()))
    found = {name: float(size) for name, size in sizes if not size <= TOLERANCE}
    found |= {f"`{key}`, in par": par for key, par in ledger.dealing_breaches().items()}
    return found | (problem.added.breaches(x, TOLERANCE) if problem.added else {})
