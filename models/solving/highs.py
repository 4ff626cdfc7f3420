"""HiGHS: small programmes, every MIP, and whatever PIQP cannot finish."""

import threading

import highspy
import numpy as np

from models.solving.linear import Answer, Branching, Deadline, Linear, Status
from scenario_trees.interrupts import interruptible

STATUS: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "timeout",
    "kSolutionLimit": "timeout",
}
_PLAIN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""No searches within the search, and no trial branches."""
_LARGE = 300_000
"""Above this many coefficients the interior-point method beats the simplex on a tree."""
_MISSED = 1e-8
"""Rows that cannot be met to within this have no feasible point."""
_BRIEF = 30_000
"""An LP with fewer coefficients is solved before Ctrl-C is missed, and is not worth a thread."""


def solve_highs(
    linear: Linear, deadline: Deadline, gap: float, search: Branching | None = None
) -> Answer:
    """The `search` begins from a point that has a value for each of `linear`'s variables."""
    search = search or Branching()
    answer = _attempt(linear, deadline, gap, search)
    if answer.status != "failed":
        return answer
    # The simplex can lose its way on an infeasible programme. The nearest miss always exists.
    nearest = _attempt(linear.nearest_miss(), deadline, gap, Branching(nodes=search.nodes))
    if nearest.status == "optimal" and nearest.x is not None and nearest.x[-1] > _MISSED:
        return Answer("infeasible")
    return answer


def run(highs: highspy.Highs, mixed: bool = False) -> None:
    """`highs.run`, which Ctrl-C stops."""

    def work() -> None:
        highs.run()
        if threading.current_thread() is not caller:
            # HiGHS's own workers belong to this thread, which on Windows cannot end before them.
            highspy.Highs.resetThreadScheduler(False)

    caller = threading.current_thread()
    if mixed or highs.getNumNz() > _BRIEF:
        interruptible(work, lambda: cancel(highs))
    else:
        work()


def cancel(highs: highspy.Highs) -> None:
    """Stop a run that is on another thread."""
    # Listening from the start would cost a call to Python in every iteration.
    highs.HandleUserInterrupt = True
    highs.cancelSolve()
    highs.setOptionValue("time_limit", 0.0)  # Presolve and a MIP's own LPs heed only this.


def _attempt(linear: Linear, deadline: Deadline, gap: float, search: Branching) -> Answer:
    mixed, matrix = bool(linear.integer.any()), linear.matrix
    scale = 1.0 if mixed else linear.breadth
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "time_limit": float(deadline.left),
        "primal_feasibility_tolerance": 1e-9,
        "dual_feasibility_tolerance": 1e-9,
        "mip_feasibility_tolerance": 1e-9,
        "small_matrix_value": 1e-12,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": gap / 10,
        "solver": "ipm" if matrix.nnz > _LARGE and not mixed else "choose",
        **({} if search.nodes is None else {"mip_max_nodes": search.nodes}),
        **({"mip_max_improving_sols": 1} if search.first else {}),
        **(_PLAIN if search.plain else {}),
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            return Answer("failed", detail=f"HiGHS refused its option {name}")
    taken = highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        linear.cost * scale,
        linear.lower,
        linear.upper,
        np.where(linear.equal, linear.right, -np.inf),
        linear.right,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        linear.integer.astype(np.int32),
    )
    if taken == highspy.HighsStatus.kError:
        return Answer("failed", detail="HiGHS refused the programme, as its numbers are too large")
    if mixed and search.start is not None:
        highs.setSolution(
            len(search.start), np.arange(len(search.start), dtype=np.int32), search.start
        )
    run(highs, mixed)
    if highs.getModelStatus().name not in STATUS:
        # Presolve can leave "infeasible or unbounded", or an optimum that it cannot restore.
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        run(highs, mixed)
    reported = highs.getModelStatus()
    status = STATUS.get(reported.name, "failed")
    solution, info = highs.getSolution(), highs.getInfo()
    if status not in ("optimal", "timeout") or not solution.value_valid:
        return Answer(status, detail=f"HiGHS: {highs.modelStatusToString(reported)}")
    x = np.array(solution.col_value)
    if mixed:
        return Answer(status, x, None, info.mip_dual_bound + linear.offset)
    if status == "timeout":
        return Answer(status, x)
    duals = -np.array(solution.row_dual) / scale
    return Answer(status, x, duals, linear.proved_bound(duals, x))
