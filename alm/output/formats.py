"""Figures as a reader sees them. There is no currency, so amounts are plain."""

import math
import re
from dataclasses import dataclass

from alm.plan import Plan
from models.rules.conditions import Condition

_SPANS = {"d": "day", "m": "month", "y": "year"}
_OBJECTIVES = {
    "max-wealth": "expected wealth",
    "min-cvar": "CVaR",
    "target-utility": "expected utility",
}


def decimals(wealth: float) -> int:
    """How many a fund of this size needs."""
    return 0 if wealth >= 100_000 else 2 if wealth >= 10 else 4


def number(value: float, places: int = 0, signed: bool = False) -> str:
    """What rounds to zero has no sign."""
    rounded = round(float(value), places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}"


def percent(share: float, places: int = 2) -> str:
    return f"{number(share * 100, places)}%"


def basis_points(share: float, signed: bool = False) -> str:
    """A dash for a figure that cannot be had."""
    if math.isnan(share):
        return "-"
    return f"{number(share * 1e4, 1 if abs(share) < 0.01 else 0, signed)}bp"


def chance(probability: float) -> str:
    """A small chance is never rounded to none, nor a large one to certainty."""
    if probability <= 0 or probability > 1 - 1e-12:
        return "none" if probability <= 0 else "100%"
    if not 1e-4 <= probability <= 1 - 1e-4:
        return "under 0.01%" if probability < 0.5 else "over 99.99%"
    return percent(probability)


def tail_share(confidence: float) -> str:
    return f"{round((1 - confidence) * 100, 8):g}%"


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
