"""A convex quadratic programme in factor form, on PIQP, whose rows may be missed at a price."""

from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse

from models.errors import SolverError
from scenario_trees.arrays import Floats

MOST_DENSE = 350
"""Up to this many variables, dense matrices are quicker than sparse ones."""


class QuadraticCost(NamedTuple):
    """z' `own` z + `linear` z + |`loadings` z + `offset`|^2. `own` is dense if z is short."""

    own: Any
    linear: Floats
    loadings: Floats
    offset: Floats


def solve_elastic(
    cost: QuadraticCost, matrix: Any, right: Floats, room: Floats, penalty: float, usual: float
) -> tuple[Floats, Floats]:
    """z up to `room`, and the rows' prices. Each unit of `matrix` z over `right` pays `penalty`.

    z sums to about 1, and `usual` is the size of the diagonal of `own`. They set the units.
    """
    unit, count = 1 / len(room), len(right)
    scale = 1 / (usual * unit + 1e-9 * penalty)
    size = (scale * unit) ** 0.5
    own, loadings, offset = cost.own * size**2, cost.loadings * size, cost.offset * size / unit
    linear = np.r_[cost.linear * scale, np.full(count, penalty * scale)]
    lower, upper = np.zeros(len(linear)), np.r_[room / unit, np.full(count, np.inf)]
    kind: Any
    if isinstance(own, np.ndarray):
        kind, square = piqp.DenseSolver, np.pad(2 * (own + loadings.T @ loadings), (0, count))
        linear[: len(room)] += 2 * offset @ loadings
        rows = np.asfortranarray(np.hstack([matrix, -np.eye(count)]))
        data = np.asfortranarray(square), linear, None, None, rows, None, right / unit, lower, upper
    else:
        # Each factor is a variable, which keeps the matrices sparse.
        kind, factors = piqp.SparseSolver, sparse.eye_array(len(offset))
        square = sparse.block_diag([2 * own, sparse.csc_array((count, count)), 2 * factors])
        blocks = [
            [sparse.csc_array(loadings), None, -factors],
            [matrix, -sparse.eye_array(count), None],
        ]
        both = sparse.block_array(blocks, format="csr")
        equal, rows = (sparse.csc_matrix(e) for e in (both[: len(offset)], both[len(offset) :]))
        free = np.full(len(offset), np.inf)
        data = (
            sparse.csc_matrix(square),
            np.r_[linear, 0 * offset],
            equal,
            -offset,
            rows,
            None,
            right / unit,
            np.r_[lower, -free],
            np.r_[upper, free],
        )
    for careful in (False, True):
        solver = kind()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel = 1e-8, 1e-12
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-8, 1e-11
        settings.max_iter, settings.iterative_refinement_always_enabled = 80, careful
        settings.preconditioner_scale_cost = careful
        solver.setup(*data)
        status, result = solver.solve(), solver.result
        near = result.info.primal_res < 1e-7 and result.info.duality_gap_rel < 1e-6
        if status == piqp.PIQP_SOLVED or near:
            return np.clip(result.x[: len(room)] * unit, 0, room), np.array(result.z_u) / scale
    words = status.name.removeprefix("PIQP_").replace("_", " ").lower()
    raise SolverError(f'The solver stopped without a portfolio. PIQP ended with "{words}".')
