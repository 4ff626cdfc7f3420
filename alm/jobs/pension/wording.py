"""A scheme's recommendation in words, for the report and the console."""

import numpy as np

from alm.jobs.pension import tables
from alm.jobs.pension.view import SchemeView, label, odds
from alm.output.formats import percent, tail_share
from models.limits.funding import FundingCVaR
from models.objectives.funding import MaxFunding
from models.pension import limit_tests
from models.policies.tuning import MISSED
from scenario_trees.words import counted

_LEAST_CHANGE = 0.005
_LEAST_RISK = 0.01
_NOUNS = {
    **{name: f"{name} bonds" for name in ("government", "index-linked", "corporate")},
    **{name: f"{name} assets" for name in ("growth", "matching")},
}


def recommendation(plan: SchemeView) -> list[str]:
    model, years, own = plan.model, plan.years, plan.comparison.iloc[0]
    first = "next year" if years[1] == 1 else f"in each of the next {years[1]} years"
    least, cost = 1e-9 * model.scheme.assets, "No later contributions are paid."
    paid = plan.money(plan.contribution) if plan.contribution > least else "nothing"
    if plan.expected_contributions > least:
        later = f"Later contributions and mixes follow the funding ratio. Over {years[-1]} years"
        cost = (
            f"{f'{later} the' if len(years) > 2 else 'The'} contributions are expected to be "
            f"{plan.money(plan.expected_contributions)} in present value, and in one scenario of "
            f"twenty they come to {plan.money(own.contributions_95)} or more."
        )
    return [
        f"The scheme has {plan.money(model.scheme.assets)} against benefits worth "
        f"{plan.money(plan.liability_value)} on {model.scheme.describe()}, so it is "
        f"{percent(plan.funding_ratio, 1)} funded. The sponsor should pay {paid} {first}, and "
        f"the scheme should hold {_mix(plan)}.{_hedging(plan)}",
        f"{cost} After {counted(years[-1], 'year')} the expected funding ratio is "
        f"{percent(own.expected_funding, 1)}, and the chance of a deficit is "
        f"{odds(1 - own.fully_funded)}.{_tail(plan)}",
        _advantage(plan) + _drawbacks(plan),
    ]


def _advantage(plan: SchemeView) -> str:
    if (found := plan.advantage) is None:
        return "No fixed mix was found that keeps the same limits."
    value, low, high = found
    span = f"95% interval {plan.objective(low)} to {plan.objective(high)}"
    if low <= 0:
        return f"The policy is not shown to beat the best fixed mix ({span})."
    if isinstance(objective := plan.funding.result.objective, MaxFunding):
        return (
            "Within the same limits, the expected funding ratio ends "
            f"{plan.objective(value)} above that of the best fixed mix ({span})."
        )
    if not plan.paying:
        return (
            f"The policy seeks {objective.describe()}. Within the same limits, it does "
            f"{plan.objective(value)} better than the best fixed mix ({span})."
        )
    share = value / plan.comparison.iloc[1].expected_contributions
    return (
        f"Within the same limits, the policy needs {plan.objective(value)} "
        f"({percent(share, 0)}) less in contributions than the best fixed mix ({span})."
    )


def missed(plan: SchemeView) -> list[str]:
    """Why a mix that cannot keep the limits has the contributions that it has."""
    funding, lines = plan.funding, []
    for name, strategy in tables.fixed_mixes(funding).items():
        if strategy.tuned.feasible:
            continue
        pairs = zip(limit_tests.risks(funding), strategy.tuned.values, strict=True)
        gaps = {(own, value): value - own.bound(own.level) for own, value in pairs}
        if max(gaps.values(), default=0) <= MISSED:
            lines.append("No fixed mix keeps the limits on weights and trades at every date.")
            continue
        worst, value = max(gaps, key=gaps.__getitem__)
        lines.append(
            f"No allowed contributions keep the {label(name)} within the "
            f"limits: at best, the {plan.name(worst)} is "
            f"{plan.level(worst, worst.level_of(value))} against {plan.level(worst, worst.level)}. "
            "Its figures are for the contributions that come nearest, whatever they cost, so they "
            "are neither a forecast nor a measure of a saving."
        )
    return lines


def _drawbacks(plan: SchemeView) -> str:
    """Where the best fixed mix does better, which the saving alone would hide."""
    if plan.advantage is None or plan.advantage[1] <= 0:
        return ""
    funding, found = plan.funding, []
    own, fixed = (plan.comparison.iloc[row] for row in (0, 1))
    tails = [each for each in limit_tests.risks(funding) if each.type == FundingCVaR.type]
    widest = max(tails, key=lambda each: own[each.name] - fixed[each.name], default=None)
    if widest and own[widest.name] - fixed[widest.name] > _LEAST_RISK:
        found.append(
            f"after {counted(plan.years[widest.stages[0]], 'year')} its worst "
            f"{tail_share(widest.measure.confidence)} of scenarios average "
            f"{percent(1 - fixed[widest.name], 1)} funded, against the policy's "
            f"{percent(1 - own[widest.name], 1)}"
        )
    if own.contributions_95 - fixed.contributions_95 > 1e-3 * plan.model.scheme.assets:
        found.append(f"its one-in-twenty contributions are {plan.money(fixed.contributions_95)}")
    return f" In the fixed mix's favour, {', and '.join(found)}." * bool(found)


def _hedging(plan: SchemeView) -> str:
    ratios = plan.hedge_ratios
    parts = [
        f"{percent(new, 0)} of the {name} risk (now {percent(old, 0)})"
        for key, name in (("rates", "interest-rate"), ("inflation", "inflation"))
        if ratios[key].notna().all()
        for old, new in [ratios[key]]
    ]
    subject = "With the swaps, that" if plan.tree.by_notional.any() else "That"
    return f" {subject} hedges {' and '.join(parts)}." * bool(parts)


def _mix(plan: SchemeView) -> str:
    """By sector, largest first, with what is held now where that differs."""
    held = tables.mixes_held(plan.funding)
    sectors = np.array([*(e.sector for e in plan.tree.assets if not e.by_notional), "cash"])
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


def _tail(plan: SchemeView) -> str:
    funding = plan.funding
    last = funding.result.setting.tree.last
    for each in limit_tests.risks(funding):
        if each.type == FundingCVaR.type and each.stages == (last,):
            ratio = 1 - funding.policy.out_of_sample.scores.by_batch[each.measure].mean()
            worst = tail_share(each.measure.confidence)
            return f" In the worst {worst} of scenarios the ratio averages {percent(ratio, 1)}."
    return ""
