"""Turning a solver's answer into a ledger that keeps every rule, or finding why it does not."""

from dataclasses import dataclass

import numpy as np

from models.planning.formulation import Formulation, Levels
from models.programme.builder import Builder
from models.programme.ledger import TOLERANCE, Ledger
from models.programme.problem import ADDED, Problem, Rows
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
        cost = sum(term.weight * term.measure.value(ledger) for term, _ in formulation.terms)
        checked = Checked(ledger, point, cost, _breaches(ledger, problem, levels, point))
        if not checked.breaches and cost <= claimed + TOLERANCE / 2:
            break
    return checked


def _breaches(ledger: Ledger, problem: Problem, levels: Levels, x: Floats) -> dict[str, float]:
    tree = ledger.setting.tree
    sizes = [
        (condition.name, condition.breach(ledger, level)) for condition, level in levels.items()
    ]
    for stage in range(len(tree.stages)):
        sizes.append((f"the cash account at {tree.label(stage)}", ledger.overdrawn(stage).max()))
    sizes.append(("a bound", np.maximum(problem.lower - x, x - problem.upper).max()))
    for name, rows in problem.rows.items():
        if name.startswith(ADDED):
            amounts = rows.amount.at(x)
            sizes.append(
                ("an added constraint", (np.abs(amounts) if rows.equal else amounts).max())
            )
    return {name: float(size) for name, size in sizes if not size <= TOLERANCE}


def without_loopholes(builder: Builder, problem: Problem, x: Floats) -> tuple[Problem, str] | None:
    """Shut what a linear programme cannot rule out, if `x` uses it, and say what that was.

    These are either-or rules: borrow or buy, and buy or sell. Each node keeps the side that it
    leans to at `x`, so the next optimum is a true plan but perhaps not the best one.
    """
    closed, rows = [], {}
    for stage in sorted(builder.debt.keys() & builder.trading.keys()):
        cash, spending = builder.cash(stage).at(x), builder.spending(stage)
        spent = spending.at(x)
        if (np.minimum(-cash, spent) > TOLERANCE / 10).any():
            short = cash + spent < 0
            closed.append(builder.debt[stage][~short])
            rows[f"no_buying_on_credit_{stage}"] = Rows(spending[np.flatnonzero(short)])
    what = "borrowing to buy"
    if not closed:
        what = "buying and selling an asset at once"
        for trading in builder.trading.values():
            buy, sell = x[trading.buy], x[trading.sell]
            if (np.minimum(buy, sell) > TOLERANCE / 10).any():
                both = np.minimum(buy, sell) > TOLERANCE / 10
                closed.append(np.where(buy < sell, trading.buy, trading.sell)[both])
    if not closed:
        return None
    upper = problem.upper.copy()
    upper[np.concatenate(closed)] = 0
    return problem.extended(rows, upper=upper), what
