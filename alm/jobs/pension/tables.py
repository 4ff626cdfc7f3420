"""A scheme's study as labelled tables. What lies ahead is out of sample, but for the rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from alm.output.distributions import FAN
from models.limits.funding import FundingCVaR
from models.pension import limit_tests
from models.pension.funding import Funding, Strategy
from models.pension.scoring import Outcomes
from models.pension.search import shifted
from models.pension.stresses import Stress, hedge_ratios, stressed
from models.validation.limit_tests import interval
from scenario_trees.arrays import Floats, sums_by
from scenario_trees.dynamics.model import log_break_even
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.pension.balance_sheet import BalanceSheet

TABLES = (
    *("positions", "limits", "rules", "funding", "contributions", "glide_path", "comparison"),
    *("frontier", "stresses", "hedge_ratios", "cash_flows", "ladder"),
)
"""Those that every run writes. Each is the plan's attribute of that name."""
POLICY, FIXED, TODAY, MATCHED = "optimised policy", "best fixed mix", "today's mix", "matched bonds"


def years(funding: Funding) -> list[int]:
    return [round(stage.time) for stage in funding.result.setting.tree.stages]


def names(funding: Funding) -> list[str]:
    """Those that a mix has."""
    return [*(e.name for e in funding.result.setting.tree.assets if not e.by_notional), "cash"]


def fixed_mixes(funding: Funding) -> dict[str, Strategy]:
    return {FIXED: funding.fixed, TODAY: funding.today}


def strategies(funding: Funding) -> dict[str, Outcomes]:
    tuned = {POLICY: funding.policy, **fixed_mixes(funding)}
    return {name: each.out_of_sample for name, each in tuned.items()} | {MATCHED: funding.matched}


def funding_ratios(funding: Funding) -> pd.DataFrame:
    rows = [
        {
            "strategy": name,
            "year": year,
            **_percentiles(ratios),
            "fully_funded": _fully_funded(ratios),
        }
        for name, outcomes in strategies(funding).items()
        for year, ratios in zip(years(funding), outcomes.funding, strict=True)
    ]
    return pd.DataFrame(rows)


def contributions(funding: Funding) -> pd.DataFrame:
    periods = zip(
        years(funding), years(funding)[1:], funding.policy.out_of_sample.contributions, strict=False
    )
    return pd.DataFrame(
        {"first_year": start + 1, "last_year": end, **_percentiles(paid)}
        for start, end, paid in periods
    )


def glide_path(funding: Funding) -> pd.DataFrame:
    rows = [
        (year, name, share)
        for year, mix in zip(years(funding), funding.policy.out_of_sample.mixes, strict=False)
        for name, share in zip(names(funding), mix.tolist(), strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", "asset", "weight"])


def rules(funding: Funding) -> pd.DataFrame:
    money, rows = funding.result.setting.initial_wealth, []
    for year, rule in zip(years(funding), funding.policy.tuned.policy, strict=False):
        for knot, paid, mix in zip(rule.knots, rule.contributions, rule.mixes, strict=True):
            weights = {f"weight:{name}": w for name, w in zip(names(funding), mix, strict=True)}
            ratio = knot if year else funding.policy.out_of_sample.funding[0, 0]
            rows.append(
                {"year": year, "funding_ratio": ratio, "contribution": paid * money} | weights
            )
    return pd.DataFrame(rows)


def comparison(funding: Funding, tolerance: float) -> pd.DataFrame:
    """`status` is "infeasible" for a mix that no allowed contributions keep within the limits."""
    rows, mixes = [], fixed_mixes(funding)
    for name, outcomes in strategies(funding).items():
        status = "infeasible" if name in mixes and not mixes[name].tuned.feasible else "feasible"
        limits = limit_tests.tested_limits(funding, outcomes, tolerance)
        risks = [each for each in limits if each.condition in limit_tests.risks(funding)]
        words = {each.verdict for each in limits} | {"holds"}
        verdict = next(each for each in ("fails", "unclear", "holds") if each in words)
        values = {each.condition.name: each.estimate.value for each in risks}
        row = {"strategy": name, "status": status, **_results(outcomes)}
        rows.append(row | values | {"limits": verdict})
    return pd.DataFrame(rows)


def frontier(funding: Funding) -> pd.DataFrame:
    """`limit` and `shortfall` are those of the last limit on the funding shortfall."""
    risks = [each for each in limit_tests.risks(funding) if each.type == FundingCVaR.type]
    rows = []
    for shift, *pair in funding.frontier if risks else ():
        last = max(risks, key=lambda each: each.stages)
        for name, strategy in zip((POLICY, FIXED), pair, strict=True):
            row = {"strategy": name, "shift": shift, "limit": shifted(last, shift)}
            if strategy.tuned.feasible:
                row["shortfall"] = float(
                    strategy.out_of_sample.scores.by_batch[last.measure].mean()
                )
                row |= _results(strategy.out_of_sample)
            rows.append({"status": "feasible" if strategy.tuned.feasible else "infeasible"} | row)
    first = ["strategy", "shift", "limit", "status", "shortfall"]
    return pd.DataFrame(rows, columns=[*first, *_results(funding.matched)])


def mixes_held(funding: Funding) -> dict[str, Floats]:
    """Market values by class and in cash, before the first trades and after."""
    ledger, money = funding.result.ledger, funding.result.setting.initial_wealth
    opening, tree = ledger.setting.opening, ledger.setting.tree
    before, funded = opening.units * tree.stages[0].price, ~tree.by_notional
    return {
        TODAY: np.append(before[0, funded], opening.cash) * money,
        POLICY: np.append(ledger.values(0)[0, funded], ledger.cash(0)) * money,
    }


def stresses(funding: Funding, sheet: BalanceSheet, moves: Sequence[Stress]) -> pd.DataFrame:
    every = [Stress("None"), *moves]
    rows = [
        (move.name, name, assets, value, assets / value)
        for move, prices, swaps, value in zip(every, *stressed(sheet, every), strict=True)
        for name, held in mixes_held(funding).items()
        for assets in [float(prices @ held + swaps)]
    ]
    columns = ["stress", "strategy", "asset_value", "liability_value", "funding_ratio"]
    return pd.DataFrame(rows, columns=columns)


def hedges(funding: Funding, sheet: BalanceSheet) -> pd.DataFrame:
    held = mixes_held(funding).items()
    return pd.DataFrame({"strategy": name, **hedge_ratios(sheet, each)} for name, each in held)


def cash_flows(funding: Funding, sheet: BalanceSheet) -> pd.DataFrame:
    """By year, at break-even inflation. Bonds are those held after the first trades, unrolled."""
    now, benefits = sheet.now, sheet.benefits
    due = np.ceil(benefits.times - 1e-9).astype(int)
    pairs = [*zip(sheet.classes, mixes_held(funding)[POLICY], strict=False)]
    held = [(each, value) for each, value in pairs if isinstance(each, AssetClass)]
    named = _payments({each: value for each, value in pairs if isinstance(each, Bond)}, sheet)
    length = max([due[-1], len(named) - 1, *(each.maturity or 0 for each, _ in held)]) + 1
    owed = np.bincount(due, benefits.projected(now, benefits.opening)[0], length)
    bonds, paid = np.zeros((2, length))
    bonds[: len(named)] = named
    for each, value in held:
        if each.type == "matching":
            bonds += owed * value / sheet.government_value
        elif each.maturity:
            when, flows = each.flows()
            flows = flows * np.exp(log_break_even(now, when)[0] * (each.type == "index-linked"))
            price = np.exp(now.log_discount(sheet.model.curve_of(each.rating), when))[0] @ flows
            bonds[when.astype(int)] += flows * value / price
    for period in contributions(funding).itertuples():
        paid[period.first_year : period.last_year + 1] = period.mean
    columns = {"year": np.arange(length), "benefits": owed, "bonds": bonds, "contributions": paid}
    return pd.DataFrame(columns).iloc[1:].reset_index(drop=True)


def _payments(values: dict[Bond, float], sheet: BalanceSheet) -> Floats:
    """By year: what bonds with these market values are expected to pay, if none defaults."""
    if not values:
        return np.zeros(0)
    valued = value_bonds([*values], replace(sheet.market, inflation=sheet.inflation))
    par = np.array([*values.values()]) / valued.prices
    # Leap days must not push an anniversary's payment into the next year.
    years = np.ceil(valued.times * 365 / 365.25 - 2 / 365).astype(int).clip(1)
    return sums_by(years, par[valued.bond] * valued.amounts)


def _results(outcomes: Outcomes) -> dict[str, Any]:
    mean, low, high = interval(outcomes.means(outcomes.present_value))
    return {
        "expected_contributions": mean,
        "low": low,
        "high": high,
        "contributions_95": float(np.quantile(outcomes.present_value, 0.95)),
        "expected_funding": float(outcomes.means(outcomes.funding[-1]).mean()),
        "fully_funded": _fully_funded(outcomes.funding[-1]),
    }


def _percentiles(values: Floats) -> dict[str, float]:
    points = zip(FAN, np.quantile(values, FAN).tolist(), strict=True)
    return {"mean": float(values.mean())} | {f"p{level * 100:g}": each for level, each in points}


def _fully_funded(ratios: Floats) -> float:
    return float((ratios >= 1 - 1e-7).mean())
