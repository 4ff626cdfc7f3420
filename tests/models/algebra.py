"""Just enough linear algebra to write the oracle as equations and hand it to SciPy."""

import numpy as np
from scipy import optimize, sparse


class Sum:
    """A constant plus multiples of variables."""

    __array_ufunc__ = None

    def __init__(self, terms=(), constant=0.0):
        self.terms, self.constant = dict(terms), constant

    def __add__(self, other):
        return total([self, other])

    def __mul__(self, factor):
        return Sum({key: each * factor for key, each in self.terms.items()}, self.constant * factor)

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __truediv__(self, divisor):
        return self * (1 / divisor)

    __radd__, __rmul__ = __add__, __mul__


def total(parts):
    found = Sum()
    for part in parts:
        if not isinstance(part, Sum):
            found.constant += part
            continue
        found.constant += part.constant
        for key, each in part.terms.items():
            found.terms[key] = found.terms.get(key, 0.0) + each
    return found


class Equations:
    def __init__(self):
        self.bounds, self.integer, self.rows = [], [], []

    def variable(self, low=0.0, high=np.inf, integer=False):
        self.bounds.append((low, high))
        self.integer.append(integer)
        return Sum({len(self.bounds) - 1: 1.0})

    def switch(self):
        return self.variable(0, 1, integer=True)

    def at_most(self, left, right):
        self.rows.append((total([left]) - right, -np.inf))

    def equal(self, left, right):
        self.rows.append((total([left]) - right, 0.0))

    def least(self, objective):
        """The minimum, or None if the equations cannot hold."""
        cost = np.zeros(len(self.bounds))
        cost[list(objective.terms)] = list(objective.terms.values())
        cells = [(v, i, j) for i, (row, _) in enumerate(self.rows) for j, v in row.terms.items()]
        values, *places = zip(*cells, strict=True)
        matrix = sparse.csr_array((values, places), shape=(len(self.rows), len(cost)))
        right = np.array([-row.constant for row, _ in self.rows])
        equal = np.array([low == 0 for _, low in self.rows])
        bounds, integer = np.array(self.bounds, dtype=float), np.array(self.integer)
        # Solvers' tolerances are absolute, so the objective is magnified.
        magnified = cost * 1e3 / (np.abs(cost).sum() or 1)
        if integer.any():
            for presolve in (True, False):  # Presolve can call a thin feasible set empty.
                found = optimize.milp(
                    magnified,
                    integrality=integer,
                    bounds=optimize.Bounds(*bounds.T),
                    constraints=optimize.LinearConstraint(
                        matrix, np.where(equal, right, -np.inf), right
                    ),
                    options={"mip_rel_gap": 1e-10, "presolve": presolve},
                )
                if found.status != 2:
                    break
            else:
                return None
            bounds[integer] = found.x[integer].round()[:, None]
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        found = optimize.linprog(
            magnified,
            *(matrix[~equal], right[~equal], matrix[equal], right[equal]),
            bounds=bounds,
            options=tolerances,
        )
        assert found.status in (0, 2), found.message
        return None if found.status == 2 else float(cost @ found.x + objective.constant)
