"""Whether an answer that a solver did not finish is fit to give. Every job asks here.

Holding cash meets most limits, so it is often the first answer that a solver has. An answer that
merely meets the limits is therefore no plan. It must beat what takes no thought, and be near a
proved bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from models.errors import StoppedError

NEAR = 1e-4
"""An answer within this share of initial wealth of the bound is never far from it."""
FAR = 1 / 3
"""An answer is far if its gap is over this share of the way from the yardstick to the bound."""
_SAME = 1e-8


@dataclass(frozen=True)
class Trivial:
    """An answer such as "holding cash". It is `allowed` if it meets the limits."""

    name: str
    cost: float
    allowed: bool


def objection(cost: float, bound: float | None, trivial: Sequence[Trivial]) -> str | None:
    """Why an unfinished answer is not fit to give, or None if it is.

    Costs are in shares of initial wealth, and lower is better. The first of `trivial` is the
    yardstick: its distance from `bound` is what there is to gain. A method that never has a bound,
    such as annealing, gives None for it, and need only beat the trivial answers.
    """
    gap = math.inf if bound is None else cost - bound
    for each in trivial:
        if each.allowed and cost > each.cost + (_SAME if gap <= NEAR else -_SAME):
            return f"is no better than {each.name}, which meets the limits"
    if bound is None or gap <= NEAR:
        return None
    if not math.isfinite(gap):
        return "has no bound to show how good it is"
    if not trivial or gap > FAR * abs(trivial[0].cost - bound):
        return f"may be as much as {gap:.2%} of initial wealth from the best"
    return None


def require_sensible(
    stopped: str,
    cost: float,
    bound: float | None,
    trivial: Sequence[Trivial],
    advice: str = "Raise `time_limit`.",
    what: str = "plan",
) -> None:
    """Raise a `SolverError`, whose exit status is 4, if there is an `objection`.

    `stopped` is `Solver.stopped`, or other words such as "The search ended".
    """
    if reason := objection(cost, bound, trivial):
        raise StoppedError(
            f"{stopped}, and the {what} that it had {reason}. None is given. {advice}"
        )
