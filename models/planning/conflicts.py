"""Why no plan is feasible: a least set of limits that conflict, and what each would have to be."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.errors import Conflict, InfeasibleError
from models.limits.conditions import Condition, RiskCondition
from models.planning.formulation import Levels, LimitRows
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.solving.routes import Route
from scenario_trees.arrays import Floats

LIABILITIES, ADDED = "liabilities", "added constraints"
_NUMBERS = {2: "two", 3: "three", 4: "four"}


@dataclass(frozen=True)
class DealtSize:
    """A `min_position`, `min_trade` or `lot`, by that `name`. `par` is its largest size."""

    name: str
    par: float


Item = Condition | DealtSize | str


def explained(
    heading: str,
    levels: Levels,
    items: list[Item],
    feasible: Callable[[list[Item]], bool | None],
    nearest: Callable[[Item, list[Item]], float | None],
) -> InfeasibleError:
    """Drop each item in turn, for good if the rest still conflict (a deletion filter).

    `feasible` says whether some items can hold together, or None if the solver cannot tell.
    `nearest` gives the level at which one item could hold with some others.
    """
    conflict, unsure = list(items), False
    for item in items:
        rest = [each for each in conflict if each is not item]
        if (possible := feasible(rest)) is False:
            conflict = rest
        unsure = unsure or possible is None
    if not conflict:
        return InfeasibleError(
            "No plan is feasible: selling all it holds cannot cover the debt at the valuation date."
        )
    lines, found, more = [], [], False
    for item in sorted(conflict, key=lambda each: isinstance(each, str)):
        level = nearest(item, items)
        if level is None and len(conflict) < len(items) and item != ADDED:
            level = nearest(item, conflict)
            more = more or level is not None
        name = item if isinstance(item, str) else item.name
        asked = levels[item] if isinstance(item, Condition) else None
        asked = item.par if isinstance(item, DealtSize) else asked
        found.append(Conflict(name, 1.0 if item == LIABILITIES else asked, level))
        lines.append((name, _advice(item, asked, level, len(conflict))))
    width = max(len(name) for name, _ in lines) + 3
    count = _NUMBERS.get(len(lines), len(lines))
    which = "This one cannot be met:" if len(lines) == 1 else f"These {count} conflict:"
    text = [f"{heading} {which}", *(f"  {name:<{width}}{advice}" for name, advice in lines)]
    if unsure and len(conflict) > 1:
        text.append("The solver could not tell whether each of these plays a part.")
    if more:
        text.append("Other limits may conflict too, once this is settled.")
    return InfeasibleError("\n".join(text), found)


def tightest_level(
    route: Route, limits: LimitRows, base: Problem, item: Condition, level: float
) -> tuple[float, Floats] | None:
    """The tightest level that `base` allows, and a point there.

    Dinkelbach's method, which takes one step if the ratio's base is a constant.
    """
    imposed, bound = limits.imposed[item], item.bound(level)
    weights = np.ones(imposed.amount.size)
    plain = isinstance(item, RiskCondition) and not imposed.base.matrix.nnz
    for _ in range(12):
        problem = base.extended()
        slack = problem.add("slack", (), -np.inf)
        eased = imposed.base * bound + Affine.each(np.full(len(weights), slack), weights)
        rows = {f"{imposed.block}.limit": Rows(imposed.amount - eased)}
        solution = route.solve(problem.extended(rows, cost=Affine.each(slack)))
        # A level that was found but not proved the tightest would still be enough.
        rough = bool(problem.integer.any()) and not isinstance(item, RiskCondition)
        if solution.x is None or not (solution.status == "optimal" or rough):
            return None
        x, step = solution.x[: base.width], float(solution.x[slack])
        if plain or item.unit == "count":
            return item.level_of(bound + step), x
        weights = imposed.base.at(x).clip(1e-6)
        bound = float((imposed.amount.at(x) / weights).max())
        if abs(step) < 1e-8 or solution.status != "optimal":
            break
    return item.level_of(bound), x


def _par(amount: float) -> str:
    return f"{amount:,.12g}"


def _advice(item: Item, asked: float | None, nearest: float | None, size: int) -> str:
    if item == ADDED:
        return "were written in Pyomo"
    if isinstance(item, str):
        advice = "must be paid in full, from cash, in every scenario"
        if nearest is not None:
            advice += f"; at most {math.floor(nearest * 1000) / 10:g}% of them can be"
        return f"{advice} (see `allow_shortfall`)"
    if isinstance(item, DealtSize):
        enough = "" if nearest is None else f"; {_par(nearest)} would work"
        return f"asks for {_par(item.par)} of par{enough}"
    assert asked is not None
    advice = item.asks(asked)
    if nearest is None:
        return advice
    figure = item.words(nearest, loosen=True)
    if isinstance(item, RiskCondition):
        company = {1: "", 2: " with the other"}.get(size, " with the others")
        return f"{advice}; the best possible{company} is {figure}"
    return f"{advice}; {figure} would be enough"
