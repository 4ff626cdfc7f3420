"""The tracker's whole programme, as the builder writes it: for proofs, and for other solvers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from models.limits.conditions import RiskCondition
from models.objectives.base import written_cost
from models.objectives.tracking import MinTrackingError
from models.planning.formulation import Formulation
from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.problem import Problem, Rows
from models.tracking.rules import TrackingErrorCondition, TrackingRules
from models.tracking.weights import DUST
from scenario_trees.arrays import Floats, Ints

_BP = 1e4
"""The cone is in basis points, as its squares would be lost in a solver's tolerance."""


@dataclass(frozen=True, eq=False)
class WholeProgramme:
    """`problem` has every limit but those on tracking error, and no cost."""

    formulation: Formulation
    problem: Problem

    @classmethod
    def of(cls, rules: TrackingRules, scenarios: bool = False) -> "WholeProgramme":
        """Only with `scenarios` has it the limits on CVaR."""
        setting = rules.on(rules.simulation.tree(), rules.fund) if scenarios else rules.setting
        left_out = [e for e in rules.risks if not (scenarios and isinstance(e, RiskCondition))]
        levels = {each: level for each, level in rules.levels.items() if each not in left_out}
        if rules.invested in levels:
            levels[rules.invested] += rules.spare_cash
        formulation = Formulation(builder := Builder(setting), [], [*levels])
        builder.invested(0)
        problem, rows, first = formulation.problem(levels), rules.rows, builder.trading[0]
        problem.upper = problem.upper.copy()
        problem.upper[first.buy[0, rows.most <= rows.held]] = 0
        if held := problem.switches.get("held_0"):
            # These cut off no portfolio, and bring the relaxation much nearer to the whole numbers.
            long, on = np.flatnonzero(rows.least >= 0), Affine.each(held.on)
            capped = Affine.each(first.holding) - on * rows.ceilings
            problem.rows["ceilings"] = Rows(capped[long])
            if (helping := rows.helping).shape[0]:
                covered = sparse.csr_array(helping, dtype=float) @ on.matrix
                problem.rows["needed"] = Rows(Affine(-covered, np.ones(helping.shape[0])))
        builder.problem = problem
        return cls(formulation, problem)

    @property
    def builder(self) -> Builder:
        return self.formulation.builder

    @property
    def relaxed(self) -> Problem:
        """With no whole numbers."""
        return self.problem.extended(integer=np.zeros(self.problem.width, dtype=bool))

    @property
    def holding(self) -> Ints:
        return self.builder.trading[0].holding[0]

    def weights(self, x: Floats) -> Floats:
        """At a solver's point, without its dust."""
        weights = x[self.holding]
        held = self.builder.setting.opening.units[0] * self.builder.setting.tree.sizes(0)[0]
        return np.where(np.abs(weights - held) < DUST, held, weights * (np.abs(weights) > DUST))

    def risk_terms(self, rules: TrackingRules) -> Affine:
        """Amounts whose squares sum to the variance of the active return."""
        variance, first = rules.universe.variance, self.builder.trading[0]
        rates = np.tile(self.builder.setting.costs.at(0), 2)
        costs = Affine.of(np.hstack([first.buy, first.sell]), rates)
        # A variable of its own keeps the rows sparse.
        left = Affine.each(self.problem.add("after_costs", (), 0, 1))
        self.problem.rows["is_after_costs"] = Rows(left + costs - 1, equal=True)
        every = np.zeros(len(variance.index), dtype=int)
        active = Affine.each(self.holding) - left[every] * variance.index
        own = sparse.diags_array(np.sqrt(variance.specific))
        loadings = sparse.vstack([sparse.csr_array(variance.shared), variance.local, own], "csr")
        return Affine(loadings @ active.matrix, loadings @ active.constant)


def pyomo_model(rules: TrackingRules) -> Any:
    """A MIP. A tracking error is a cone in it, which HiGHS does not take; Gurobi and SCIP do."""
    import pyomo.environ as pyo

    from models.programme.pyomo_model import PyomoModel
    from models.solving.pooling import written_out

    whole, objective = WholeProgramme.of(rules, bool(rules.confidences)), rules.objective
    problem, first = whole.problem, whole.builder.trading[0]
    caps = [own for each, own in rules.risks.items() if isinstance(each, TrackingErrorCondition)]
    if cone := bool(caps) or isinstance(objective, MinTrackingError):
        terms = whole.risk_terms(rules)
        exposure = problem.add("exposure", (terms.size,), -np.inf)
        problem.rows["is_exposure"] = Rows(Affine.each(exposure) - terms * _BP, equal=True)
        error = problem.add("tracking_error", (), 0, _BP * min(caps, default=np.inf))
    if isinstance(objective, MinTrackingError):
        rates = np.tile(rules.setting.costs.at(0), 2) * objective.cost_weight
        problem.cost = Affine.each(error, 1 / _BP) + Affine.of(
            np.hstack([first.buy, first.sell]), rates
        )
    else:
        problem.cost = written_cost(objective, whole.builder, "tracker")
    model = PyomoModel(written_out(problem), problem.width, objective.scale(rules.setting)).model
    if cone:
        squares = pyo.quicksum(each**2 for each in model.exposure.values())
        model.is_tracking_error = pyo.Constraint(expr=squares <= model.tracking_error**2)
    return model
