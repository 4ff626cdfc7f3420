"""Where a limit that is part of a conflict is hardest to keep: its group, and its date."""

import numpy as np

from models.limits.conditions import NodeCondition
from models.planning.formulation import Formulation
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.solving.routes import Route


def hardest_place(
    route: Route, formulation: Formulation, base: Problem, condition: NodeCondition, level: float
) -> str:
    """A sentence, or nothing. `base` has the other limits of the conflict.

    Many rows may be as far out as the worst need be. Those with duals are the ones that must be.
    """
    imposed, builder = formulation.imposed[condition], formulation.builder
    problem, name = base.extended(), f"{imposed.block}.limit"
    slack = problem.add("slack", (), -np.inf)
    eased = imposed.base * condition.bound(level) + Affine.each(np.full(imposed.base.size, slack))
    rows = {name: Rows(imposed.amount - eased)}
    duals = route.solve(problem.extended(rows, cost=Affine.each(slack))).duals.get(name)
    if duals is None or condition.groups is None:
        return ""
    sizes = [condition.terms(builder, stage)[0].size for stage in condition.stages]
    place = int(np.searchsorted(np.cumsum(sizes), row := int(duals.argmax()), side="right"))
    stage = condition.stages[place]
    group = condition.groups(builder, stage, row - sum(sizes[:place]))
    start = f"The limit on {condition.name} is hardest to keep"
    if not stage:
        return f"{start} here: {group}." * bool(group)
    where = ": ".join(filter(None, [builder.setting.tree.label(stage), group]))
    advice = ' To limit only the first trades, give it at = "today".' * (0 in condition.stages)
    return f"{start} in a scenario at {where}.{advice}"
