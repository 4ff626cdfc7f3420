"""A solved programme's ledger and limits as labelled tables. Amounts are money."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.limits.conditions import Condition, RiskCondition
from models.planning.result import LimitStatus, Result
from models.validation.limit_tests import Estimate, LimitTest
from models.validation.scoring import Validation
from scenario_trees.generation.tree import Tree

LIMIT_COLUMNS = ("name", "type", "at", "confidence", "unit", "max", "min")


def positions(result: Result) -> pd.DataFrame:
    """At the valuation date. `before` and `after` are market values; `units` is the par traded.

    A swap has no weight. Its `units` are notional, and its `trade` is what is paid for them.
    """
    ledger, tree, money = result.ledger, result.setting.tree, result.setting.initial_wealth
    price, size, trade = tree.stages[0].price[0], tree.sizes(0)[0], ledger.trades[0][0] * money
    opening, swaps = result.setting.opening.units[0], tree.by_notional
    before, after = opening * price * money + 0.0, ledger.values(0)[0] * money + 0.0
    notional = {"notional_before": opening, "notional_after": ledger.units[0][0]}
    units = np.divide(trade, size, out=np.zeros_like(trade), where=size > 0)
    dealt = result.setting.dealing.ruled & (size > 0)
    charge = result.setting.fund.fixed_charge * (trade != 0)
    labels = pd.DataFrame(map(vars, tree.assets), columns=["name", "issuer", "rating", "sector"])
    listed_as = [asset.listed_as for asset in tree.assets]
    return labels.rename(columns={"name": "asset"}).assign(
        price=price,
        before=before,
        trade=trade * np.where(swaps, price, 1) + 0.0,
        units=np.where(dealt, ledger.first_par[0] - result.setting.opening_par, units) + 0.0,
        cost=np.abs(trade) * result.setting.costs.at(0)[0] + charge,
        after=after,
        weight=np.where(swaps, np.nan, after / (money * (ledger.invested(0)[0] or np.nan))),
        **{k: np.where(swaps, v * money, np.nan) for k, v in notional.items() if swaps.any()},
        **({"listed_as": listed_as} if any(listed_as) else {}),
    )


def notional(result: Result) -> dict[str, float]:
    """Each swap's, after the trades at the valuation date."""
    pairs = zip(result.setting.tree.assets, result.ledger.units[0][0].tolist(), strict=True)
    return {a.name: n * result.setting.initial_wealth + 0.0 for a, n in pairs if a.by_notional}


def notional_figures(result: Result) -> dict[str, Any]:
    """The key that a summary has only if there are swaps."""
    return {"notional": found} if (found := notional(result)) else {}


def holdings(result: Result) -> pd.DataFrame:
    """What is held or traded at each node before the horizon. Leaves keep their parents' units."""
    ledger, tree, money = result.ledger, result.setting.tree, result.setting.initial_wealth
    parts = []
    for stage, units in enumerate(ledger.units):
        values = ledger.values(stage)
        trades = ledger.trades[stage] if stage < len(ledger.trades) else np.zeros_like(values)
        node, asset = cells = np.nonzero((ledger.amounts(stage) != 0) | (trades != 0))
        exact = result.setting.dealing.ruled & (not stage)
        par = np.where(exact, ledger.first_par[0], units * money)
        columns = {
            "node": np.array(tree.node_names(stage))[node],
            "date": tree.label(stage),
            "probability": tree.probabilities[stage][node],
            "asset": np.array(tree.asset_names)[asset],
            "units": par[cells],
            "value": values[cells] * money + 0.0,
            "trade": (trades * result.setting.signed.worth(stage))[cells] * money + 0.0,
        }
        if tree.by_notional.any():
            traded = np.where(tree.by_notional, trades, np.nan)
            columns["notional_traded"] = traded[cells] * money + 0.0
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def nodes(result: Result) -> pd.DataFrame:
    """Every node's accounts. Wealth and `cash_before` come after the liability, before trading."""
    ledger, tree, money = result.ledger, result.setting.tree, result.setting.initial_wealth
    parts = []
    for number, stage in enumerate(tree.stages):
        parents = np.array(tree.node_names(number - 1) if number else [None], dtype=object)
        columns = {
            "node": tree.node_names(number),
            "parent": parents[stage.parent],
            "date": tree.label(number),
            "probability": tree.probabilities[number],
            "liability": result.setting.liability[number] * money,
            "wealth": ledger.wealth(number) * money,
            "cash_before": ledger.cash_before[number] * money,
            "costs": ledger.costs[number] * money if number < len(ledger.costs) else 0.0,
            "cash": ledger.cash(number) * money,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def limit_records(result: Result) -> list[dict[str, Any]]:
    return status_records(result.setting.tree, result.statuses)


def status_records(tree: Tree, statuses: Sequence[LimitStatus]) -> list[dict[str, Any]]:
    """`imposed` is the level in the programme, which enforcement may have tightened."""
    return [
        _describe(tree, each.condition)
        | {"imposed": each.level, "value": each.value, "shadow_price": each.shadow_price}
        | {"furthest": each.furthest}
        for each in statuses
    ]


def validation_record(
    result: Result, wealth: Estimate, objective: Estimate, limits: Sequence[LimitTest]
) -> dict[str, Any]:
    """A summary's out-of-sample figures. `promised` is the released name for in-sample ones."""
    tree = result.setting.tree
    return {
        "holds": all(each.verdict != "fails" for each in limits),
        "expected_wealth": wealth.value,
        "expected_wealth_interval": [wealth.low, wealth.high],
        "in_sample_expected_wealth": wealth.in_sample,
        "promised_expected_wealth": wealth.in_sample,
        "objective": estimate_record(objective),
        "limits": verdict_records(tree, limits),
    }


def verdict_records(tree: Tree, limits: Sequence[LimitTest]) -> list[dict[str, Any]]:
    return [
        _describe(tree, each.condition) | estimate_record(each.estimate) | {"verdict": each.verdict}
        for each in limits
    ]


def estimate_record(estimate: Estimate) -> dict[str, Any]:
    figures = {"in_sample": estimate.in_sample, "out_of_sample": estimate.value}
    released = {"promised": estimate.in_sample, "value": estimate.value}
    return figures | {"interval": [estimate.low, estimate.high]} | released


def validation_table(validation: Validation) -> pd.DataFrame:
    rows = [
        ("expected wealth", None, validation.expected_wealth, None),
        ("objective", None, validation.objective, None),
        *((e.condition.name, e.condition.level, e.estimate, e.verdict) for e in validation.limits),
    ]
    table = pd.DataFrame(
        [(name, level, e.in_sample, e.value, e.low, e.high, word) for name, level, e, word in rows],
        columns=["name", "limit", "promised", "fresh", "low", "high", "verdict"],
    )
    return table.assign(in_sample=table["promised"], out_of_sample=table["fresh"])


def programme_figures(result: Result) -> dict[str, Any]:
    """The keys of a summary that every programme on a tree has."""
    return {
        "status": result.status,
        "objective_type": result.objective.type,
        "objective": result.value,
        "initial_wealth": result.setting.initial_wealth,
        "expected_wealth": result.expected_wealth(),
    }


def _describe(tree: Tree, condition: Condition) -> dict[str, Any]:
    confidence = condition.measure.confidence if isinstance(condition, RiskCondition) else None
    values = (
        condition.name,
        condition.type,
        ", ".join(map(tree.label, condition.stages)),
        confidence or None,
        condition.unit,
        *(condition.level if condition.side == side else None for side in ("max", "min")),
    )
    return dict(zip(LIMIT_COLUMNS, values, strict=True))
