"""Planning a scheme's contributions and investments in one call."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor

from alm.calls import Call
from alm.jobs.pension import plausibility as doubts
from alm.jobs.pension.facts import model_notes
from alm.jobs.pension.result import PensionPlan
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.pension import limit_tests as verdicts
from models.pension.funding import Effort, fund_scheme, scheme_planner
from models.pension.ladder import Ladder
from models.pension.stresses import STRESSES, Stress, stressed
from models.programme.costs import Costs
from models.progress import Progress
from models.solving.routes import Solver
from scenario_trees.errors import check_type
from scenario_trees.parallel import check_executor
from scenario_trees.pension.model import PensionModel
from scenario_trees.words import warnings_first


def plan_pension(
    model: PensionModel,
    objective: Objective,
    limits: Sequence[Limit],
    *,
    transaction_costs: Costs = 0.0,
    effort: Effort | None = None,
    ladder: Ladder | None = None,
    stresses: Sequence[Stress] = STRESSES,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> PensionPlan:
    """What the sponsor should pay and the scheme should hold, beside its rivals on fresh scenarios.

    `ladder` is the bonds from which to match the benefits. `solver` and `time_limit` are for the
    programme on the tree.
    """
    effort, ladder, tell = effort or Effort(), ladder or Ladder(), progress or (lambda *_: None)
    check_type("model", model, PensionModel, "a PensionModel")
    check_type("effort", effort, Effort, "an Effort")
    check_type("ladder", ladder, Ladder, "a Ladder")
    check_type("stresses", stresses, (list, tuple), "a list of Stress")
    check_type("solver", solver, str, 'a name such as "auto"')
    check_executor(executor)
    options = Solver(name=solver, time_limit=time_limit)
    stressed(model.world.sheet, stresses)
    tell("Growing the tree", 0, 1)
    started, tree = time.perf_counter(), model.world.tree(model.branching)
    grown = time.perf_counter() - started
    planner = scheme_planner(tree, objective, limits, transaction_costs)
    funding = fund_scheme(planner, options, effort, ladder, tell, executor)
    fresh = verdicts.tested_limits(funding, funding.policy.out_of_sample, effort.tolerance)
    notes = [*verdicts.warnings(funding, fresh), *funding.programme.notes, *model_notes(model)]
    notes += doubts.of_limits(model.world.sheet, limits)
    call = Call.of(
        "plan_pension",
        model=model,
        objective=objective,
        limits=limits,
        transaction_costs=transaction_costs,
        effort=effort,
        ladder=ladder,
        stresses=stresses,
        solver=solver,
        time_limit=time_limit,
    )
    return PensionPlan(
        model,
        funding,
        tuple(fresh),
        effort,
        tuple(stresses),
        warnings_first(notes),
        {"tree": grown, **funding.timings},
        _call=call,
    )
