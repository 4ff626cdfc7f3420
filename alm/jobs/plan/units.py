"""A plan's figures in its own units."""

import re
from dataclasses import dataclass

from alm.jobs.plan.result import Plan
from alm.output.formats import decimals, number, percent
from models.limits.conditions import Condition

_SPANS = {"d": "day", "m": "month", "y": "year"}
_OBJECTIVES = {
    "max-wealth": "expected wealth",
    "min-cvar": "CVaR",
    "target-utility": "expected utility",
}


@dataclass(frozen=True)
class Units:
    """One plan's amounts, dates, objective and limits as text."""

    plan: Plan

    @property
    def places(self) -> int:
        return decimals(self.plan.initial_wealth)

    def money(self, amount: float, signed: bool = False) -> str:
        return number(amount, self.places, signed)

    def date(self, stage: int) -> str:
        """ "Today", or a span such as "18 months"."""
        label = self.plan.tree.label(stage)
        if not (span := re.fullmatch(r"([\d.]+)([dmy])", label)):
            return label.capitalize()
        return f"{span[1]}\N{NO-BREAK SPACE}{_SPANS[span[2]]}{'s' * (span[1] != '1')}"

    def when(self, stage: int) -> str:
        return f"in {self.date(stage)}" if stage else "today"

    @property
    def horizon(self) -> str:
        return self.date(self.plan.tree.last)

    @property
    def objective_name(self) -> str:
        return _OBJECTIVES.get(self.plan._result.objective.type, "the objective")

    def objective(self, value: float) -> str:
        objective = self.plan._result.objective
        if objective.in_money:
            return self.money(value)
        return percent(value, 3) if objective.type == "min-cvar" else number(value, 5)

    def gain(self, change: float) -> str:
        """A change in the objective, with more decimals if it would round to nothing."""
        objective = self.plan._result.objective
        points = objective.type == "min-cvar"
        size, places = change * (100 if points else 1), 3 if points else 5
        places = self.places if objective.in_money else places
        places += 2 * (10 ** -(places + 2) <= abs(size) < 10 ** (1 - places))
        return number(size, places) + " percentage points" * points

    def level(self, condition: Condition, value: float) -> str:
        """In a limit's own unit."""
        if condition.unit == "money":
            return self.money(value)
        return percent(value, 3) if condition.unit == "share" else number(value)

    def limit(self, condition: Condition) -> str:
        side = "at most" if condition.side == "max" else "at least"
        return f"{side} {condition.words(condition.level)}"
