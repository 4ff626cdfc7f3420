"""The either-or rules that a linear programme cannot state, and two ways to impose them.

A node borrows or buys, borrows or deposits, and buys or sells each asset. Breaking the first
gears the fund up. Breaking the others burns cash that a limit finds in the way.
"""

import numpy as np

from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.ledger import TOLERANCE
from models.programme.problem import Problem, Rows
from scenario_trees.arrays import Floats, Ints

_USED = TOLERANCE / 10
_MOST_COEFFICIENTS = 20_000
ONCE, OFTEN = 300, 60
"""The most switches in a MIP that is to be solved once, and many times over."""


def with_sides_fixed(builder: Builder, problem: Problem, x: Floats) -> tuple[Problem, str] | None:
    """Impose an either-or rule that `x` breaks, and say which it was.

    Each node keeps the side that it leans to at `x`, so the next optimum is a true plan but
    perhaps not the best one, and there may be none although a plan exists.
    """
    closed, rows, upper = [], {}, problem.upper.copy()
    for stage in sorted(builder.debt.keys() & builder.trading.keys()):
        cash, spending = builder.cash(stage).at(x), builder.spending(stage)
        spent = spending.at(x)
        if (np.minimum(-cash, spent) > _USED).any():
            short = cash + spent < 0
            closed.append(builder.debt[stage][~short])
            rows[f"no_buying_on_credit_{stage}"] = Rows(spending[np.flatnonzero(short)])
    if closed:
        upper[np.concatenate(closed)] = 0
        return problem.extended(rows, upper=upper), "borrowing to buy"
    for what, (one, other) in _opposites(builder).items():
        if (both := np.minimum(x[one], x[other]) > _USED).any():
            upper[np.where(x[one] < x[other], one, other)[both]] = 0
            return problem.extended(upper=upper), what
    return None


def with_switches(builder: Builder, problem: Problem, switches: int) -> Problem | None:
    """Every either-or rule exactly, as a MIP. None if that would be too large."""
    one, other = np.hstack(list(_opposites(builder).values()))
    size = sum(tail.loss.matrix.nnz for tail in problem.tails.values())
    if len(one) > switches or size > _MOST_COEFFICIENTS:
        return None
    exact, most = problem.extended(), problem.reach
    side = exact.add("side", one.shape, upper=1.0, integer=True)
    exact.rows["one_side"] = Rows(Affine.each(one) - Affine.each(side, most))
    exact.rows["other_side"] = Rows(Affine.each(other) + Affine.each(side, most) - most)
    for stage in builder.debt.keys() & builder.trading.keys():
        borrows = Affine.each(side[np.isin(one, builder.debt[stage])], most)
        exact.rows[f"borrow_or_buy_{stage}"] = Rows(builder.spending(stage) + borrows - most)
    return exact


def _opposites(builder: Builder) -> dict[str, Ints]:
    """(2, pairs): the columns of which only one in each pair may be above zero."""
    pairs = {
        "buying and selling an asset at once": [
            (each.buy.ravel(), each.sell.ravel()) for each in builder.trading.values()
        ],
        "borrowing and depositing at once": [
            (debt, builder.deposit[stage]) for stage, debt in builder.debt.items()
        ],
    }
    return {what: np.hstack(found) for what, found in pairs.items() if found}
