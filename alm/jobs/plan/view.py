"""A plan as its report and the console see it: the solution, and its figures as text."""

import re
from functools import cached_property

import pandas as pd

from alm.jobs import ledger_tables
from alm.output.formats import decimals, number, percent
from alm.record import Background
from alm.wording import fund_facts
from models.limits.conditions import Condition
from models.planning.result import Result
from models.validation.scoring import Validation
from scenario_trees.words import counted

_SPANS = {"d": "day", "m": "month", "y": "year"}
_OBJECTIVES = {
    "max-wealth": "expected wealth",
    "min-cvar": "CVaR",
    "target-utility": "expected utility",
}


class PlanView:
    def __init__(self, result: Result, validation: Validation | None, seed: int) -> None:
        """`seed` is the study's, which stands if the tree was not grown here."""
        self.result, self.validation, self.seed = result, validation, seed
        self.tree, self.initial_wealth = result.setting.tree, result.setting.initial_wealth
        self.expected_wealth, self.places = result.expected_wealth(), decimals(self.initial_wealth)
        self.tests = {each.condition: each for each in validation.limits} if validation else {}
        self.has_liabilities = any(due.any() for due in result.setting.liability)
        self.is_rated = all(asset.rating for asset in self.tree.assets)
        self.horizon = self.date(self.tree.last)
        self.objective_name = _OBJECTIVES.get(result.objective.type, "the objective")

    @cached_property
    def positions(self) -> pd.DataFrame:
        return ledger_tables.positions(self.result)

    def money(self, amount: float, signed: bool = False) -> str:
        return number(amount, self.places, signed)

    def date(self, stage: int) -> str:
        """A span such as "18 months", or "Valuation date"."""
        label = self.tree.label(stage)
        if not (span := re.fullmatch(r"([\d.]+)([dmy])", label)):
            return label.capitalize() if stage else "Valuation date"
        return f"{span[1]}\N{NO-BREAK SPACE}{_SPANS[span[2]]}{'s' * (span[1] != '1')}"

    def when(self, stage: int) -> str:
        return f"in {self.date(stage)}" if stage else "at the valuation date"

    def objective(self, value: float) -> str:
        objective = self.result.objective
        if objective.in_money:
            return self.money(value)
        return percent(value, 3) if objective.type == "min-cvar" else number(value, 5)

    def gain(self, change: float) -> str:
        """A change in the objective, with more decimals if it would round to nothing."""
        objective = self.result.objective
        points = objective.type == "min-cvar"
        size, places = change * (100 if points else 1), 3 if points else 5
        places = self.places if objective.in_money else places
        places += 2 * (10 ** -(places + 2) <= abs(size) < 10 ** (1 - places))
        return number(size, places) + " percentage points" * points

    def level(self, condition: Condition, value: float) -> str:
        """In a limit's own unit."""
        if condition.unit == "money":
            return self.money(value)
        if condition.unit in ("years", "rate"):
            return condition.words(value)
        return percent(value, 3) if condition.unit == "share" else number(value)

    def background(self) -> Background:
        result, tree = self.result, self.tree
        conditions = [each.condition for each in result.statuses]
        fund = fund_facts(result.setting, result.objective, conditions)
        proof = "proved the best" if result.status == "optimal" else "not proved the best"
        sizes = counted(len(tree.assets), "asset"), counted(tree.scenarios, "scenario")
        return Background(
            tree.as_of,
            (f"Horizon {self.horizon}", *sizes),
            {"The fund and its rules": fund, "Market and credit": tree.assumptions},
            ("Solution", f"{result.status}: {proof} on this tree; solved by {result.route}"),
            seed=tree.recipe.seed[0] if tree.recipe else self.seed,
            libraries=("pyomo", "highspy", "piqp"),
            scale=self.initial_wealth,
            assets=tree.assets,
        )
