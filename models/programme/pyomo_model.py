"""A problem as a Pyomo model, and what a user has added to that model as a problem again."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from models.programme.affine import Affine
from models.programme.problem import ADDED, Problem, Rows
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError


class PyomoModel:
    """`model` has a component for each of a flat problem's variables and rows, under its name."""

    def __init__(self, flat: Problem) -> None:
        self.model, self._flat = pyo.ConcreteModel("alm"), flat
        self.columns: list[Any] = [None] * flat.width
        self._added: list[Any] = []
        self._write_variables()
        self.rows = [row for name, rows in flat.rows.items() for row in self._write(name, rows)]
        self.model.cost = pyo.Objective(
            expr=self._expressions(flat.cost)[0] + flat.cost.constant[0]
        )
        self._own = [(each, each.expr) for each in (*self.rows, self.model.cost)]

    def with_additions(self, problem: Problem) -> Problem:
        """`problem` with the user's variables, constraints, bounds and fixed values."""
        self._check_own_parts()
        own, width = {id(each) for each, _ in self._own}, problem.width
        place = {id(variable): column for column, variable in enumerate(self.columns)}
        self._added, entries, limits = [], [], []
        for row in self.model.component_data_objects(pyo.Constraint, active=True):
            if id(row) in own:
                continue
            terms = generate_standard_repn(row.body, quadratic=False)
            if not terms.is_linear():
                raise InputError(f'The constraint "{row.name}" is not linear, as it must be.')
            for variable, weight in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                if id(variable) not in place:
                    place[id(variable)] = len(self.columns) + len(self._added)
                    self._added.append(variable)
                if width <= (column := place[id(variable)]) < len(self.columns):
                    raise InputError(
                        f'The constraint "{row.name}" uses "{variable.name}", which solvers may '
                        "pool away. Write it with `wealth` and variables of your own."
                    )
                entries.append(
                    (len(limits), column - (column >= width) * self._hidden(width), weight)
                )
            low = -np.inf if row.lb is None else row.lb
            high = np.inf if row.ub is None else row.ub
            limits.append((terms.constant, low, high))
        variables = [*self.columns[:width], *self._added]
        lower, upper = np.array([_bounds(each) for each in variables]).T
        integer = np.array([each.is_integer() and not each.fixed for each in variables])
        changed = problem.extended(
            lower=lower[:width], upper=upper[:width], integer=integer[:width]
        )
        if count := len(self._added):
            new, labels = slice(width, None), lambda: list(range(count))
            changed.add(
                ADDED, (count,), lower[new], upper[new], integer=integer[new], labels=labels
            )
        if limits:
            changed.rows |= _rows(entries, np.array(limits, dtype=float), len(variables))
        return changed

    def load(self, x: Floats, width: int) -> None:
        """Put values in the model's first `width` variables and in the user's."""
        for variable, value in zip([*self.columns[:width], *self._added], x.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)

    def expression(self, amount: Affine, row: int) -> Any:
        one = amount[np.array([row])]
        return self._expressions(one)[0] + float(one.constant[0])

    def _hidden(self, width: int) -> int:
        return len(self.columns) - width

    def _check_own_parts(self) -> None:
        changed = [each for each, was in self._own if not each.active or each.expr is not was]
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if changed or len(objectives) != 1 or self.model.cost.sense != pyo.minimize:
            raise InputError(
                f'The Pyomo model\'s own "{changed[0].name if changed else "cost"}" was changed, '
                "so the plan could not be checked. Only add variables, constraints and bounds; or "
                "solve the model yourself with Pyomo."
            )

    def _write_variables(self) -> None:
        flat, named = self._flat, defaultdict(list)
        for each in flat.variables:
            named[each.name].append(each)
        for name, parts in named.items():
            if parts[0].labels is None:
                variables = [self._attach(name, pyo.Var())]
            else:
                labels = [label for part in parts for label in part.labels()]
                variables = list(self._attach(name, pyo.Var(labels)).values())
            columns = np.concatenate([part.columns for part in parts]).tolist()
            for column, variable in zip(columns, variables, strict=True):
                variable.bounds = float(flat.lower[column]), float(flat.upper[column])
                if flat.integer[column]:
                    variable.domain = pyo.Integers
                self.columns[column] = variable

    def _write(self, name: str, rows: Rows) -> list[Any]:
        bodies, right = self._expressions(rows.amount), (-rows.amount.constant).tolist()

        def rule(_: Any, row: int) -> Any:
            return bodies[row] == right[row] if rows.equal else bodies[row] <= right[row]

        return list(self._attach(name, pyo.Constraint(range(len(right)), rule=rule)).values())

    def _expressions(self, amount: Affine) -> list[Any]:
        """The rows without their constants. An empty one gets a term, so Pyomo will take it."""
        starts, weights = amount.matrix.indptr.tolist(), amount.matrix.data.tolist()
        variables = [self.columns[column] for column in amount.matrix.indices.tolist()]
        return [
            LinearExpression(
                linear_coefs=weights[first:end] or [0.0],
                linear_vars=variables[first:end] or self.columns[:1],
            )
            for first, end in zip(starts, starts[1:], strict=False)
        ]

    def _attach(self, name: str, component: Any) -> Any:
        block, _, name = name.rpartition(".")
        if block and self.model.component(block) is None:
            self.model.add_component(block, pyo.Block())
        (self.model.component(block) if block else self.model).add_component(name, component)
        return component


def _bounds(variable: Any) -> tuple[float, float]:
    low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    return -np.inf if low is None else low, np.inf if high is None else high


def _rows(entries: list[tuple[int, int, float]], limits: Floats, width: int) -> dict[str, Rows]:
    """From (row, column, weight) entries, and each row's constant, least and most."""
    row, column, weight = np.array(entries, dtype=float).reshape(-1, 3).T
    matrix = sparse.csr_array((weight, (row.astype(int), column.astype(int))), (len(limits), width))
    constant, low, high = limits.T
    body, equal = Affine(matrix, constant), low == high
    kinds = (
        ("equal", equal, 1.0, high),
        ("most", np.isfinite(high) & ~equal, 1.0, high),
        ("least", np.isfinite(low) & ~equal, -1.0, low),
    )
    # Rows written in money would swamp the solver's tolerances, so each is scaled to about one.
    size = abs(matrix).max(axis=1).toarray().ravel()
    scale = 1 / np.where(size > 0, size, 1)
    return {
        f"{ADDED}_{kind}": Rows(
            (body[np.flatnonzero(used)] - side[used]) * (sign * scale[used]), kind == "equal"
        )
        for kind, used, sign, side in kinds
        if used.any()
    }
