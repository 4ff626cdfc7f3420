"""An objective and limits, put onto the builder's variables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from models.limits.conditions import Condition, NodeCondition, RiskCondition
from models.programme.accounts import ProgrammeAccounts
from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.measures import Expressed, Measure
from models.programme.problem import Problem, Rows
from scenario_trees.arrays import Floats

Levels = Mapping[Condition, float]
"""The conditions to impose, each with its level."""


@dataclass(frozen=True)
class Term:
    """A measure's weight in an objective. `var` fixes the threshold of a CVaR."""

    weight: float
    measure: Measure
    var: float | None = None


@dataclass(frozen=True)
class Imposed:
    """A condition's rows: amount <= bound x base. They go in the Pyomo block named `block`."""

    block: str
    amount: Affine
    base: Affine
    threshold: int | None = None


class LimitRows:
    """Conditions on the variables of `base`, ready to be imposed at any levels."""

    def __init__(
        self,
        base: Problem,
        conditions: Iterable[Condition],
        write: Callable[[Condition, str], Imposed],
    ) -> None:
        self.base = base
        self.imposed = {
            condition: write(condition, f"{condition.type.replace('-', '_')}_{number}")
            for number, condition in enumerate(conditions, start=1)
        }

    def problem(self, levels: Levels, base: Problem | None = None) -> Problem:
        """`base`, or its own, with those conditions that have `levels`."""
        problem = (base or self.base).extended()
        for condition, imposed in self.imposed.items():
            if condition in levels:
                amount = imposed.amount - imposed.base * condition.bound(levels[condition])
                problem.rows[f"{imposed.block}.limit"] = Rows(amount)
            else:
                problem.tails.pop(f"{imposed.block}.tail", None)
        return problem

    def price(self, condition: Condition, x: Floats, duals: Mapping[str, Floats]) -> float | None:
        """How fast the cost falls as the condition's bound is loosened."""
        imposed = self.imposed[condition]
        if (own := duals.get(f"{imposed.block}.limit")) is None:
            return None
        price = float(own @ imposed.base.at(x))
        return price if price > 1e-7 else 0.0


class Formulation(LimitRows):
    """A plan's programme without its limits' levels, so that one serves a whole frontier."""

    def __init__(
        self, builder: Builder, terms: Sequence[Term], conditions: Sequence[Condition]
    ) -> None:
        self.builder, self.setting = builder, builder.setting
        self.terms: list[tuple[Term, Expressed]] = [
            (term, term.measure.express(builder, f"objective_{number}", term.var))
            for number, term in enumerate(terms, start=1)
            if term.weight
        ]
        weighted = (made.amount * term.weight for term, made in self.terms)
        builder.problem.cost = sum(weighted, Affine.fixed(0))
        super().__init__(builder.problem, conditions, partial(impose, builder))


def impose(builder: ProgrammeAccounts, condition: Condition, block: str) -> Imposed:
    if isinstance(condition, RiskCondition):
        made = condition.measure.express(builder, block)
        return Imposed(block, made.amount, Affine.fixed(1), made.threshold)
    assert isinstance(condition, NodeCondition)
    stages = [stage for stage in condition.stages if stage >= builder.start]
    if condition.type == "weight" or condition.groups:
        for stage in stages:
            builder.forbid_churn(stage)
    pairs = [condition.terms(builder, stage) for stage in stages]
    amount, base = (Affine.stack(side) for side in zip(*pairs, strict=True))
    return Imposed(block, amount * float(condition.sign), base)
