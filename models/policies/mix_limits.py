"""Limits at every node, restated as rows on a policy's mix. Those that cannot be are refused."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from models.limits.cash_flow import FALL, LEVEL, RISE, CashCover, NoBorrowing
from models.limits.conditions import Condition, NodeCondition
from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.fund import Setting
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

_KEPT_BY_KERNEL = (LEVEL, RISE, FALL, CashCover.type, NoBorrowing.type)
_MOST_TRADED = 10
"""A limit on the first trades takes a row for each way to buy some classes and sell others."""


def mix_rows(setting: Setting, conditions: Sequence[Condition]) -> list[Floats]:
    """For each date that trades, rows such that `rows @ mix` is zero or less. Cash is last."""
    nodes = (each for each in conditions if isinstance(each, NodeCondition))
    own = [each for each in nodes if each.type not in _KEPT_BY_KERNEL]
    builders = [_on_one_path(setting, node) for node in (0, -1) if own]
    found: list[Floats] = [np.zeros((0, len(setting.tree.assets) + 1))] * setting.tree.last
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
    held, traded = np.append(own.holding, builder.deposit[stage]), np.append(own.buy, own.sell)
    if not over.constant.any() and not np.delete(matrix, [*held, *invested], axis=1).any():
        return matrix[:, held] + matrix[:, invested]
    rate, count = matrix[0, traded[0]], own.buy.size
    turnover = over.size == 1 and rate > 0 and (matrix[0, traded] == rate).all()
    if stage or not turnover or np.delete(matrix, traded, axis=1).any() or count > _MOST_TRADED:
        raise _refusal(condition, setting, stage)
    # Costs shrink every holding a little, which is also a trade, so room is left for them.
    most = -over.constant[0] / rate * (1 - setting.costs.at(0).max())
    sides = np.array(list(product(*[(1.0, -1.0)] * count, [0.0])))
    opening = setting.opening.units[0] * setting.tree.stages[0].price[0]
    return sides - (sides[:, :-1] @ opening + most)[:, None]


def _refusal(condition: Condition, setting: Setting, stage: int) -> InputError:
    return InputError(
        f"A pension policy cannot keep {condition.name} at {setting.tree.label(stage)}. It trades "
        "to a mix that depends only on the funding ratio. So it can keep limits on the shares of "
        "that mix, and on contributions and cash cover, but no count of holdings. It can limit "
        f'turnover only with at = "today", and for up to {_MOST_TRADED} classes.'
    )
