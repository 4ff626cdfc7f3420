"""Shadow prices of limits that leave no room, such as an exclusion or a duration that is fixed.

Such a limit has many duals, and a solver may give any of them, however large. The least is what
loosening the limit gains. It is the only dual once the limit has been loosened by a hair.
"""

from collections.abc import Callable

from models.limits.conditions import Condition, NodeCondition
from models.planning.formulation import Levels, LimitRows
from models.solving.routes import Solution
from scenario_trees.arrays import Floats

_HAIR = {"share": 1e-4, "years": 1e-3, "rate": 1e-5}


def shadow_prices(
    rows: LimitRows, levels: Levels, x: Floats, best: Solution, solve: Callable[[Levels], Solution]
) -> dict[Condition, float | None]:
    """In the solver's units, at the optimum `best`. `solve` gives that at other levels."""
    prices = {each: rows.price(each, x, best.duals) for each in levels}
    pinned = [each for each in levels if _is_pinned(each, levels)]
    if not any(prices[each] for each in pinned):
        return prices
    eased = solve({**levels, **{e: levels[e] + e.sign * _HAIR[e.unit] for e in pinned}})
    for each in pinned:
        prices[each] = rows.price(each, x, eased.duals) if eased.status == "optimal" else None
    return prices


def _is_pinned(condition: Condition, levels: Levels) -> bool:
    """Whether it asks for none or all of something, or its other side is at the same level."""
    if not isinstance(condition, NodeCondition) or condition.unit not in _HAIR:
        return False
    level = levels[condition]
    others = (each for each in levels if each.name == condition.name and each is not condition)
    whole = (condition.unit, condition.side, level) == ("share", "min", 1)
    return level == 0 or whole or any(levels[each] == level for each in others)
