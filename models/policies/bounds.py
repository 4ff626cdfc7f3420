"""The limits that bind at every node, restated as bounds on one date's mix and contribution.

Those that cannot be restated so are refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import linprog

from models.errors import InfeasibleError, SolverError
from models.limits.cash_flow import FALL, LEVEL, RISE, CashCover, Contributions, NoBorrowing
from models.limits.conditions import Condition, NodeCondition
from models.planning.planner import Planner
from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.fund import Setting
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

_KEPT_BY_KERNEL = (LEVEL, RISE, FALL, CashCover.type, NoBorrowing.type)
_MOST_TRADED = 10
"""A limit on the first trades takes a row for each way to buy some classes and sell others."""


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


def bounds_by_date(planner: Planner) -> list[Bounds]:
    """Contributions' bounds leave room to reach those of every later date."""
    setting, every = planner.setting, planner.conditions
    found = [_at(setting, n, every, rows) for n, rows in enumerate(mix_rows(setting, every))]
    for limit, own in zip(planner.limits, planner.conditions_by_limit, strict=True):
        if not isinstance(limit, Contributions):
            continue
        for each in (each for each in own if 0 in each.stages and each.type != LEVEL):
            current, step = (limit.current or 0) / each.scale, each.bound(each.level)
            low, high = (0, current + step) if each.type == RISE else (current - step, np.inf)
            found[0] = _within(found[0], low, high)
    found[0] = replace(found[0], rise=np.inf, fall=np.inf)
    for stage in range(len(found) - 1, 0, -1):
        earlier, later = found[stage - 1 : stage + 1]
        found[stage - 1] = _within(earlier, later.low - later.rise, later.high + later.fall)
    return found


def _within(bounds: Bounds, low: float, high: float) -> Bounds:
    return replace(bounds, low=max(bounds.low, low), high=min(bounds.high, high))


def _at(setting: Setting, stage: int, conditions: Sequence[Condition], rows: Floats) -> Bounds:
    own = [each for each in conditions if isinstance(each, NodeCondition) and stage in each.stages]

    def tightest(kind: str, side: str, default: float) -> float:
        bounds = (e.bound(e.level) for e in own if (e.type, e.side) == (kind, side))
        return min(bounds, default=default)

    width = rows.shape[1]
    safest = linprog(-np.eye(width)[-1], rows, np.zeros(len(rows)), np.ones((1, width)), [1])
    if safest.x is None and safest.status != 2:
        raise SolverError(f"The solver stopped without a mix. {safest.message}")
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


def mix_rows(setting: Setting, conditions: Sequence[Condition]) -> list[Floats]:
    """For each date that trades, rows such that `rows @ mix` is zero or less. Cash is last."""
    nodes = (each for each in conditions if isinstance(each, NodeCondition))
    own = [each for each in nodes if each.type not in _KEPT_BY_KERNEL]
    builders = [_on_one_path(setting, node) for node in (0, -1) if own]
    found: list[Floats] = [np.zeros((0, (~setting.tree.by_notional).sum() + 1))] * setting.tree.last
    for condition, stage in ((each, stage) for each in own for stage in each.stages):
        rows, other = (_rows(builder, condition, stage) for builder in builders)
        if rows.shape != other.shape or not np.allclose(rows, other):
            raise _refusal(condition, setting, stage)
        found[stage] = np.vstack([found[stage], rows])
    return found


def _on_one_path(setting: Setting, node: int) -> Builder:
    path = [e.take(np.array([node]), np.zeros(1, int), np.ones(1)) for e in setting.tree.stages]
    return Builder(Setting(setting.tree.with_stages(path), setting.fund))


def _rows(builder: Builder, condition: NodeCondition, stage: int) -> Floats:
    setting = builder.setting
    if stage not in builder.trading:
        raise _refusal(condition, setting, stage)
    amount, base = (Affine.stack([each]) for each in condition.terms(builder, stage))
    over = amount * float(condition.sign) - base * condition.bound(condition.level)
    own, invested = builder.trading[stage], builder.invested(stage).matrix.indices
    matrix = over.widened(builder.problem.width).toarray()
    funded = ~setting.tree.by_notional
    matrix[:, np.append(own.buy[:, ~funded], own.sell[:, ~funded])] = 0  # No swap is traded.
    held = np.append(own.holding[:, funded], builder.deposit[stage])
    traded = np.append(own.buy[:, funded], own.sell[:, funded])
    if not over.constant.any() and not np.delete(matrix, [*held, *invested], axis=1).any():
        return matrix[:, held] + matrix[:, invested]
    rate, count = matrix[0, traded[0]], int(funded.sum())
    turnover = over.size == 1 and rate > 0 and (matrix[0, traded] == rate).all()
    if stage or not turnover or np.delete(matrix, traded, axis=1).any() or count > _MOST_TRADED:
        raise _refusal(condition, setting, stage)
    # Costs shrink every holding a little, which is also a trade, so room is left for them.
    most = -over.constant[0] / rate * (1 - setting.costs.at(0)[:, funded].max())
    sides = np.array(list(product(*[(1.0, -1.0)] * count, [0.0])))
    opening = setting.opening.units[0] * setting.tree.stages[0].price[0]
    whole = 1 - opening[~funded].sum()
    return sides - (sides[:, :-1] @ opening[funded] + most)[:, None] / whole


def _refusal(condition: Condition, setting: Setting, stage: int) -> InputError:
    return InputError(
        f"A pension policy cannot keep {condition.name} at {setting.tree.label(stage)}. It trades "
        "to a mix that depends only on the funding ratio. So it can keep limits on the shares of "
        "that mix, and on contributions and cash cover, but no count of holdings. It can limit "
        f'turnover only with at = "today", and for up to {_MOST_TRADED} classes.'
    )
