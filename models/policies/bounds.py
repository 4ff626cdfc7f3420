"""The limits that bind at every node, restated as bounds on one date's mix and contribution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from models.errors import InfeasibleError
from models.limits.cash_flow import FALL, LEVEL, RISE, CashCover, Contributions
from models.limits.conditions import Condition, Limit, NodeCondition
from models.policies.mix_limits import mix_rows
from models.programme.fund import Setting
from scenario_trees.arrays import Floats


@dataclass(frozen=True, eq=False)
class Bounds:
    """Money is in shares of initial wealth. A mix has the assets' weights and then that of cash."""

    low: float
    high: float
    rise: float
    fall: float
    cover: float
    rows: Floats
    """`rows @ mix` is zero or less."""
    safest: Floats
    """The mix with the most cash that `rows` allow."""


def bounds_by_date(
    setting: Setting, limits: Sequence[Limit], conditions: Sequence[Sequence[Condition]]
) -> list[Bounds]:
    """Contributions' bounds leave room to reach those of every later date."""
    every = [each for own in conditions for each in own if isinstance(each, NodeCondition)]
    found = [_at(setting, n, every, rows) for n, rows in enumerate(mix_rows(setting, every))]
    for limit, own in zip(limits, conditions, strict=True):
        if not isinstance(limit, Contributions):
            continue
        for each in (each for each in own if 0 in each.stages and each.type != LEVEL):
            current, step = (limit.current or 0) / each.scale, each.bound(each.level)
            low, high = (0, current + step) if each.type == RISE else (current - step, np.inf)
            found[0] = _within(found[0], low, high)
    found[0] = replace(found[0], rise=np.inf, fall=np.inf)
    for stage in range(len(found) - 1, 0, -1):
        later = found[stage]
        found[stage - 1] = _within(
            found[stage - 1], later.low - later.rise, later.high + later.fall
        )
    return found


def _within(bounds: Bounds, low: float, high: float) -> Bounds:
    return replace(bounds, low=max(bounds.low, low), high=min(bounds.high, high))


def _at(setting: Setting, stage: int, conditions: Sequence[NodeCondition], rows: Floats) -> Bounds:
    own = [each for each in conditions if stage in each.stages]

    def tightest(kind: str, side: str, default: float) -> float:
        bounds = (e.bound(e.level) for e in own if (e.type, e.side) == (kind, side))
        return min(bounds, default=default)

    width = rows.shape[1]
    safest = linprog(-np.eye(width)[-1], rows, np.zeros(len(rows)), np.ones((1, width)), [1])
    if safest.x is None:
        raise InfeasibleError("No mix meets all the limits on weights.")
    return Bounds(
        -tightest(LEVEL, "min", 0.0),
        tightest(LEVEL, "max", setting.sponsor),
        tightest(RISE, "max", np.inf),
        tightest(FALL, "max", np.inf),
        -tightest(CashCover.type, "min", 0.0),
        rows,
        safest.x,
    )
