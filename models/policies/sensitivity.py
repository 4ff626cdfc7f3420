"""How a measure's loss on each path moves with that path's wealth and contributions."""

import numpy as np

from models.objectives.base import Terms
from models.programme.accounts import Accounts
from models.programme.affine import Affine
from models.programme.fund import Setting
from models.programme.funding import less_funding
from models.programme.measures import Measure
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

WEALTH, CONTRIBUTION = range(2)


class _Unknowns(Accounts):
    """One variable for wealth at the end of each period, and one for the period's contribution."""

    reason = "A pension policy can be tuned only on statistics of wealth and contributions."

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    def wealth(self, stage: int) -> Affine:
        return self._each(stage, 2 * (stage - 1) + WEALTH) if stage else Affine.fixed(1)

    def contribution(self, stage: int) -> Affine:
        return self._each(stage, 2 * stage + CONTRIBUTION)

    def _each(self, stage: int, column: int) -> Affine:
        return Affine.each(np.full(len(self.setting.tree.stages[stage]), column))


def sensitivities(measure: Measure, setting: Setting) -> list[tuple[int, int, Floats]]:
    """Each period, amount (`WEALTH` or `CONTRIBUTION`) and derivative by path that is not zero."""
    if not measure.stage:
        raise InputError(
            "In a pension study, a measure of risk needs a date after the valuation date."
        )
    matrix = measure.loss(_Unknowns(setting), measure.stage).matrix.toarray().T.copy()
    return [(*divmod(column, 2), each) for column, each in enumerate(matrix) if each.any()]


def steepness(terms: Terms, setting: Setting) -> float:
    """About how much an objective moves for each unit of wealth, or 1 if it is a scheme's own."""
    own = [(w, sensitivities(e, setting)) for w, e in terms if w and e.loss is not less_funding]
    sizes = (abs(w * by).mean() for w, found in own for _, amount, by in found if amount == WEALTH)
    return float(sum(sizes)) or 1.0
