"""A scheme's recommendation in words, for the report and the console."""

from dataclasses import dataclass

import numpy as np

from alm.jobs.pension import tables
from alm.jobs.pension.result import PensionPlan
from alm.output.formats import chance, decimals, number, percent, tail_share
from models.limits.conditions import Condition, RiskCondition
from models.limits.funding import FundingCVaR
from models.objectives.funding import MinContributions
from models.pension import limit_tests as verdicts
from scenario_trees.words import counted

_SIZES = ((1e9, "bn", "billions"), (1e6, "m", "millions"))
_LEAST_CHANGE = 0.005
_LEAST_RISK = 0.01
_NOUNS = {
    **{name: f"{name} bonds" for name in ("government", "index-linked", "corporate")},
    **{name: f"{name} assets" for name in ("growth", "matching")},
}


def odds(probability: float) -> str:
    """In whole per cents, which is all that the assumptions can bear, but for the rare."""
    return percent(probability, 0) if 0.01 <= probability <= 0.99 else chance(probability)


@dataclass(frozen=True)
class Words:
    plan: PensionPlan

    @property
    def size(self) -> tuple[float, str, str]:
        """The unit in which this scheme's money is shown, its sign and its name."""
        assets = self.plan._model.scheme.assets
        return next((each for each in _SIZES if assets >= 10 * each[0]), (1.0, "", ""))

    def money(self, amount: float, signed: bool = False) -> str:
        unit, sign, _ = self.size
        assets = self.plan._model.scheme.assets / unit
        places = (2 if assets < 100 else 1) if sign else decimals(assets)
        return number(amount / unit, places, signed) + sign

    def axis(self, title: str) -> str:
        return f"{title}, {self.size[2]}".rstrip(", ")

    def name(self, condition: Condition) -> str:
        """A limit on the funding ratio, as a trustee would say it."""
        if not isinstance(condition, RiskCondition):
            return condition.name
        year = tables.years(self.plan._funding)[condition.stages[0]]
        if condition.type != FundingCVaR.type:
            return f"expected funding ratio at year {year}"
        return f"shortfall in the worst {tail_share(condition.measure.confidence)} at year {year}"

    def level(self, condition: Condition, value: float) -> str:
        if condition.unit == "years":
            return f"{value:.2f} years"
        return self.money(value) if condition.unit == "money" else percent(value, 1)

    @property
    def paying(self) -> bool:
        return isinstance(self.plan._funding.result.objective, MinContributions)

    def objective(self, value: float) -> str:
        """An amount of it: money, or points of funding ratio."""
        return self.money(value) if self.paying else f"{number(value * 100, 2)} points"

    def recommendation(self) -> list[str]:
        plan, model = self.plan, self.plan._model
        years, own = tables.years(plan._funding), plan.comparison.iloc[0]
        first = "next year" if years[1] == 1 else f"in each of the next {years[1]} years"
        paid = (
            self.money(plan.contribution)
            if plan.contribution > 1e-9 * model.scheme.assets
            else "nothing"
        )
        later = (
            f" Later contributions and mixes follow the funding ratio. Over {years[-1]} years the"
            if len(years) > 2
            else " The"
        )
        cost = (
            f"{later.strip()} contributions are expected to be worth "
            f"{self.money(plan.expected_contributions)} today, and in one scenario of twenty they "
            f"come to {self.money(own.contributions_95)} or more."
            if plan.expected_contributions > 1e-9 * model.scheme.assets
            else "No later contributions are paid."
        )
        return [
            f"The scheme has {self.money(model.scheme.assets)} against benefits worth "
            f"{self.money(plan.liability_value)} on {model.scheme.describe()}, so it is "
            f"{percent(plan.funding_ratio, 1)} funded. The sponsor should pay {paid} {first}, and "
            f"the scheme should hold {self._mix()}.{self._hedging()}",
            f"{cost} After {counted(years[-1], 'year')} the expected funding ratio is "
            f"{percent(own.expected_funding, 1)}, and the chance of a deficit is "
            f"{odds(1 - own.fully_funded)}.{self._tail()}",
            self.advantage() + self._drawbacks(),
        ]

    def advantage(self) -> str:
        if (found := self.plan.advantage) is None:
            return "No fixed mix was found that keeps the same limits."
        value, low, high = found
        span = f"95% interval {self.objective(low)} to {self.objective(high)}"
        if low <= 0:
            return f"The policy is not shown to beat the best fixed mix ({span})."
        if not self.paying:
            return (
                "Within the same limits, the expected funding ratio ends "
                f"{self.objective(value)} above that of the best fixed mix ({span})."
            )
        share = value / self.plan.comparison.iloc[1].expected_contributions
        return (
            f"Within the same limits, the policy needs {self.objective(value)} "
            f"({percent(share, 0)}) less in contributions than the best fixed mix ({span})."
        )

    def missed(self) -> list[str]:
        """Why a mix that cannot keep the limits has the contributions that it has."""
        funding, lines = self.plan._funding, []
        for name, strategy in tables.fixed_mixes(funding).items():
            if strategy.tuned.feasible:
                continue
            pairs = zip(verdicts.risks(funding), strategy.tuned.values, strict=True)
            worst, value = max(pairs, key=lambda pair: pair[1] - pair[0].bound(pair[0].level))
            lines.append(
                f"No allowed contributions keep {'the ' * (name == tables.FIXED)}{name} within the "
                f"limits: at best, the {self.name(worst)} is {percent(worst.level_of(value), 1)} "
                f"against {percent(worst.level, 1)}. Its figures are for the contributions that "
                "come nearest, whatever they cost, so they are neither a forecast nor a measure "
                "of a saving."
            )
        return lines

    def _drawbacks(self) -> str:
        """Where the best fixed mix does better, which the saving alone would hide."""
        if self.plan.advantage is None or self.plan.advantage[1] <= 0:
            return ""
        funding, found = self.plan._funding, []
        own, fixed = (self.plan.comparison.iloc[row] for row in (0, 1))
        tails = [each for each in verdicts.risks(funding) if each.type == FundingCVaR.type]
        widest = max(tails, key=lambda each: own[each.name] - fixed[each.name], default=None)
        if widest and own[widest.name] - fixed[widest.name] > _LEAST_RISK:
            found.append(
                f"after {counted(tables.years(funding)[widest.stages[0]], 'year')} its worst "
                f"{tail_share(widest.measure.confidence)} of scenarios average "
                f"{percent(1 - fixed[widest.name], 1)} funded, against the policy's "
                f"{percent(1 - own[widest.name], 1)}"
            )
        if own.contributions_95 - fixed.contributions_95 > 1e-3 * self.plan._model.scheme.assets:
            found.append(
                f"its one-in-twenty contributions are {self.money(fixed.contributions_95)}"
            )
        return f" In the fixed mix's favour, {', and '.join(found)}." * bool(found)

    def _hedging(self) -> str:
        ratios = self.plan.hedge_ratios
        parts = [
            f"{percent(new, 0)} of the {name} risk (now {percent(old, 0)})"
            for key, name in (("rates", "interest-rate"), ("inflation", "inflation"))
            if ratios[key].notna().all()
            for old, new in [ratios[key]]
        ]
        return f" That hedges {' and '.join(parts)}." * bool(parts)

    def _mix(self) -> str:
        """By sector, largest first, with what is held now where that differs."""
        held = tables.mixes_held(self.plan._funding)
        sectors = np.array([*(asset.sector for asset in self.plan.tree.assets), "cash"])
        old, new = (
            {name: values[sectors == name].sum() / values.sum() for name in dict.fromkeys(sectors)}
            for values in (held[tables.TODAY], held[tables.POLICY])
        )
        parts = [
            (percent(new[name], 0) if new[name] > _LEAST_CHANGE else "no")
            + f" {_NOUNS.get(name, name)}"
            + f" (now {percent(old[name], 0)})" * bool(abs(new[name] - old[name]) > _LEAST_CHANGE)
            for name in sorted(new, key=lambda name: -new[name])
            if max(new[name], old[name]) > _LEAST_CHANGE
        ]
        return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))

    def _tail(self) -> str:
        funding = self.plan._funding
        last = funding.result.setting.tree.last
        for each in verdicts.risks(funding):
            if each.type == FundingCVaR.type and each.stages == (last,):
                ratio = 1 - funding.policy.out_of_sample.scores.by_batch[each.measure].mean()
                worst = tail_share(each.measure.confidence)
                return f" In the worst {worst} of scenarios the ratio averages {percent(ratio, 1)}."
        return ""
