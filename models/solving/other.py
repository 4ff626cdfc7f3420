"""Any other solver that Pyomo can call."""

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from models.programme.problem import ADDED, Problem, Rows
from models.programme.pyomo_model import PyomoModel
from models.solving.linear import Answer, Deadline, Linear, Status
from scenario_trees.errors import InputError

_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "unbounded": "unbounded",
    "maxTimeLimit": "timeout",
}
_HIGHS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-8,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
"""By default HiGHS stops a MIP at a gap of 1e-4, far short of what is called optimal here."""


def solve_in_pyomo(flat: Problem, name: str, deadline: Deadline) -> Answer:
    """`name` is Pyomo's. The prefix "pyomo:" reaches one that shares a name with a route."""
    solver = _find(name.removeprefix("pyomo:"))
    flat = flat.extended({k: _lifted(rows) for k, rows in flat.rows.items() if k.startswith(ADDED)})
    written, mixed = PyomoModel(flat, flat.width), bool(flat.integer.any())
    model = written.model
    # Outside solvers drop duals under about 1e-7, so the costs of nodes are brought up to one.
    model.cost.expr = model.cost.expr * flat.breadth
    if not mixed:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    limit = {"timelimit": deadline.left} if np.isfinite(deadline.left) else {}
    options = {"options": dict(_HIGHS)} if name.endswith("highs") else {}
    results = solver.solve(model, load_solutions=False, **limit, **options)
    ending = str(results.solver.termination_condition)
    status = _STATUS.get(ending, "failed")
    if status not in ("optimal", "timeout") or not len(results.solution):
        return Answer(status, detail=f'{name} ended with "{ending}"')
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        model.solutions.load_from(results)
    x = np.array([variable.value or 0.0 for variable in written.columns])
    if status == "timeout":
        return Answer(status, x)
    if mixed or not len(model.dual):
        claimed = results.problem.lower_bound
        known = mixed and claimed is not None and np.isfinite(claimed)
        return Answer(status, x, None, claimed / flat.breadth if known else flat.cost.at(x)[0])
    linear = Linear(flat)
    duals = -np.array([model.dual.get(row, 0.0) for row in written.rows]) / flat.breadth
    return Answer(status, x, duals, linear.proved_bound(duals, x[linear.free]))


def _lifted(rows: Rows) -> Rows:
    """Solvers drop coefficients of 1e-9, which is what a user's variable in money may have."""
    inverse = abs(rows.amount.matrix)
    inverse.data = 1e-7 / inverse.data.clip(1e-15)
    return Rows(rows.amount * inverse.max(axis=1).toarray().ravel().clip(1), rows.equal)


def _find(name: str) -> Any:
    if name in pyo.SolverFactory:
        with LoggingIntercept(module="pyomo"):
            solver = pyo.SolverFactory(name)
            if solver.available(exception_flag=False):
                return solver
    raise InputError(
        f'solver: "{name}" is not installed, or Pyomo does not know it. Built in are "auto", '
        '"highs", "highs-pooled", "piqp" and "piqp-pooled".'
    )
