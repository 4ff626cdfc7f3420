"""A scheme's plan as its report and the console see it: its tables, and its figures as text."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from alm.jobs.pension import tables
from alm.jobs.pension.facts import model_facts, rule_facts
from alm.output.formats import chance, decimals, number, percent, tail_share
from alm.record import Background
from models.limits.conditions import Condition, RiskCondition
from models.limits.funding import FundingCVaR, MinFunding
from models.objectives.funding import MinContributions
from models.pension.funding import Funding
from models.validation.limit_tests import LimitTest
from scenario_trees.generation.tree import Tree
from scenario_trees.pension.model import PensionModel
from scenario_trees.words import counted

_SIZES = ((1e9, "bn", "billions"), (1e6, "m", "millions"))


def odds(probability: float) -> str:
    """In whole per cents, which is all that the assumptions can bear, but for the rare."""
    return percent(probability, 0) if 0.01 <= probability <= 0.99 else chance(probability)


def label(strategy: str) -> str:
    """A strategy's name for a reader. The tables keep the released one."""
    return "current mix" if strategy == tables.TODAY else strategy


@dataclass(frozen=True, eq=False)
class SchemeView:
    model: PensionModel
    funding: Funding
    tests: Sequence[LimitTest]
    tolerance: float
    tree: Tree
    status: str
    liability_value: float
    funding_ratio: float
    contribution: float
    expected_contributions: float
    advantage: tuple[float, float, float] | None
    comparison: pd.DataFrame
    hedge_ratios: pd.DataFrame

    @property
    def years(self) -> list[int]:
        return tables.years(self.funding)

    @property
    def size(self) -> tuple[float, str, str]:
        """The unit in which this scheme's money is shown, its sign and its name."""
        assets = self.model.scheme.assets
        return next((each for each in _SIZES if assets >= 10 * each[0]), (1.0, "", ""))

    def money(self, amount: float, signed: bool = False) -> str:
        unit, sign, _ = self.size
        assets = self.model.scheme.assets / unit
        places = (2 if assets < 100 else 1) if sign else decimals(assets)
        return number(amount / unit, places, signed) + sign

    def axis(self, title: str) -> str:
        return f"{title}, {self.size[2]}".rstrip(", ")

    def name(self, condition: Condition) -> str:
        """A limit on the funding ratio, as a trustee would say it."""
        funding = condition.type in (FundingCVaR.type, MinFunding.type)
        if not (funding and isinstance(condition, RiskCondition)):
            return condition.name
        year = self.years[condition.stages[0]]
        if condition.type != FundingCVaR.type:
            return f"expected funding ratio at year {year}"
        return f"shortfall in the worst {tail_share(condition.measure.confidence)} at year {year}"

    def level(self, condition: Condition, value: float) -> str:
        if condition.unit == "years":
            return f"{value:.2f} years"
        return self.money(value) if condition.unit == "money" else percent(value, 1)

    @property
    def paying(self) -> bool:
        return isinstance(self.funding.result.objective, MinContributions)

    def objective(self, value: float) -> str:
        """An amount of it: money, or percentage points."""
        in_money = self.funding.result.objective.in_money
        return self.money(value) if in_money else f"{number(value * 100, 2)} points"

    def background(self) -> Background:
        model, result = self.model, self.funding.result
        rules = rule_facts(result.objective, [each.condition for each in result.statuses])
        tested = f"{len(self.funding.policy.out_of_sample.batch):,} out-of-sample scenarios"
        return Background(
            model.market.as_of,
            (counted(self.years[-1], "year"), tested),
            {"The rules": rules, **model_facts(model)},
            ("Method", self._method()),
            seed=model.seed,
            libraries=("highspy", "piqp", "numba"),
            scale=model.scheme.assets,
        )

    def _method(self) -> str:
        funding, value = self.funding, self.funding.programme.value
        proof = "No policy is better" if self.status == "optimal" else "It is not proved the best"
        found = (
            "was stopped near its optimum, at" if funding.programme.stopped else "has the optimum"
        )
        return (
            f"The programme on a tree of {self.tree.scenarios:,} scenarios {found} "
            f"{self.money(value) if self.paying else f'{value:.1%}'}, which is fitted to its few "
            "branches and should not be quoted. Its decisions were averaged into the policy, which "
            f"was then tuned on {funding.result.setting.tree.scenarios:,} paths. {proof}."
        )
