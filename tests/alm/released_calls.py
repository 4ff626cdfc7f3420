"""The calls whose summaries are in `stored/`, which release 0.1.0 wrote by running this file.

Between them they take every public record and every private one that a summary can name. The
stored files stand for users' own, so they are never written again.
"""

import json
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import alm

SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.016, "BB": 0.03, "B": 0.05, "CCC": 0.1}
NAMES = ["north", "south", "west"]
FUND = alm.Portfolio(
    (
        alm.Bond("north", "A", 0.05, "2029-06-30", price=99.5, sector="Banks", frequency=1),
        alm.Bond("south", "BBB", 0.06, "2030-03-15", sector="Banks", issued=date(2020, 3, 15)),
        alm.Bond("west", "B", 0.08, "2028-12-01", sector="Energy", day_count="ACT/ACT"),
    ),
    dict.fromkeys(NAMES, 100.0),
)
MARKET = alm.Market(
    "2026-06-30",
    alm.Curve.par({"1y": 0.038, "5y": 0.04}),
    SPREADS,
    processes={"rate": alm.Process(0.008, 0.05)},
)
UNSIMULATED = {"fresh_scenarios": 0}


def wavy(rows, columns):
    """Numbers within 1 of zero, which are the same under every release of NumPy."""
    return (np.arange(1, rows * columns + 1) ** 2 % 101 / 50 - 1).reshape(rows, columns)


def grown_tree():
    credit = alm.Credit(alm.Credit().matrix, 0.3, alm.Recovery(0.4, 0.2))
    return alm.build_tree(FUND, MARKET, credit, dates=["6m", "1y"], branches=["6x4", "4x2"], seed=2)


def changed(tree):
    *earlier, last = tree.stages
    return tree.with_stages([*earlier, replace(last, price=last.price * 1.1)])


def tree_from_a_table():
    nodes = {"node": ["r", "u", "d"], "parent": ["", "r", "r"], "probability": [1, 0.5, 0.5]}
    nodes |= {"time": [0, 1, 1], "cash_growth": [1, 1.01, 1.01], "price:x": [1, 1.25, 0.875]}
    return alm.read_tree(pd.DataFrame(nodes))


def losses(rows, count=3):
    names = [f"p{number}" for number in range(count)]
    table = pd.DataFrame(wavy(rows, count) * 10, columns=names).round(1)
    return alm.read_losses(table, dict.fromkeys(names, 100.0))


def history():
    days = pd.date_range("2030-01-31", periods=27, freq="ME").strftime("%Y-%m-%d")
    rows = []
    for day, (a, b, c) in zip(days, wavy(len(days), 3), strict=True):
        rows += [(day, "1y", 4 + a / 10, *[None] * 4), (day, "5y", 4.5 + a / 10, *[None] * 4)]
        rows += [(day, "A", None, 0.4 - b / 2, 1 + b / 10, 4.0, 60.0)]
        rows += [(day, "BBB", None, 0.5 - c, 2 + c / 5, 5.0, 40.0)]
    heads = ["date", "name", "yield (%)", "return (%)", "spread (%)", "duration", "weight (%)"]
    table = pd.DataFrame(rows, columns=heads).round(3)
    return alm.read_history(alm.HistoryFile(table, type="zero"), synthetic=True)


def scheme(classes, **options):
    amounts = {year: 60.0 - year for year in range(1, 11)}
    benefits = alm.Benefits(amounts, linked=1.0, money="today", floor=0.0, cap=0.05)
    gilts = alm.AssetClass("gilts", "government", maturity=8, coupon=0.04)
    equity = alm.AssetClass("equity", "growth", premium=0.04, volatility=0.16)
    return alm.PensionModel(
        alm.Scheme(benefits, assets=330.0, mix={"gilts": 0.5, "equity": 0.5}, margin=0.005),
        [gilts, equity, *classes],
        MARKET,
        alm.Inflation({1: 0.02, 10: 0.028}),
        dates=["1y", "2y"],
        **options,
    )


def outside_paths():
    moves, equity = wavy(600, 2).T
    columns = {"path": np.arange(600) // 3, "year": np.arange(600) % 3}
    moves = 0.006 * moves * (columns["year"] > 0)
    columns |= {"cash": 0.03, "inflation": 0.025 + moves, "yield": 0.04 + moves}
    columns |= {"gilts": 0.04 - 7 * moves, "equity": 0.07 + 0.2 * equity}
    return alm.read_paths(pd.DataFrame(columns).round(4), unit="fraction")


def plan(tree, objective=None):
    return alm.optimise(tree, objective or alm.MaxWealth(), cash=100, validate=False)


def plan_with_limits():
    limits = [
        alm.WealthCVaR(target_return=0.0, max=0.2),
        alm.IndexCVaR(index={"north": 0.5, "south": 0.5}, max=0.2),
        alm.CashCVaR(max=5.0, at="6m"),
        alm.MinReturn(min=-0.1),
        alm.Weight(by="sector", of=["Banks"], max=0.9),
        alm.Turnover(max=1.0, at=[date(2026, 12, 30)]),
    ]
    return alm.optimise(
        grown_tree(),
        alm.MeanCVaR(confidence=0.9, target_return=0.0, risk_weight=0.1),
        limits,
        holdings=FUND.holdings,
        cash=20,
        liabilities=[alm.Liability("6m", 10), alm.Liability("1y", np.full(192, 2.0))],
        transaction_costs={"A": 0.001, "other": 0.002},
        validate=False,
    )


def plan_tested_out_of_sample():
    tree = alm.build_tree(FUND, MARKET, dates=["1y"], branches=[40])
    goal, test = alm.MinCVaR(target_return=0.0), alm.FreshTest(paths=32, tolerance=0.2)
    return alm.optimise(tree, goal, [alm.MaxHoldings(max=2)], cash=100, validate=test)


def risk(correlation, **credit):
    credit = alm.Credit(correlation=correlation, **credit)
    return alm.credit_var(FUND, MARKET, credit, scenarios=2000, confidence=0.95)


def rebalancing_by_agency():
    """Each agency's credit VaR has another of the correlation models."""
    indices = alm.CorrelationMatrix(
        [[1, 0.3], [0.3, 1]], ["US", "EU"], volatilities={"US": 0.2, "EU": 0.3}
    )
    weights = {"north": {"US": 1}, "south": {"US": 1, "EU": 2}, "west": {"EU": 1}}
    models = {
        "matrix": alm.CorrelationMatrix(0.3 + 0.7 * np.eye(3), NAMES),
        "returns": alm.ReturnHistory(wavy(30, 3) / 10, NAMES),
        "industries": alm.IndustryFactors(
            (0.4, 0.6), 0.3, sizes=dict(zip(NAMES, (2, 20, 9), strict=True))
        ),
        "indices": alm.IndexFactors(weights, 0.3, indices),
    }
    runs = {name: risk(each) for name, each in models.items()}
    return alm.rebalance(
        runs, alm.MinShortfall(confidence=0.95), bounds={"other": (0, 3)}, **UNSIMULATED
    )


def backtest(**options):
    policies = {
        "plan": alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=0.01)]),
        "fixed": alm.FixedWeights({"A": 0.5, "BBB": 0.5}),
        "hold": alm.BuyAndHold(),
        "regression": alm.TrailingRegression(12),
    }
    spreads = {each: SPREADS[each] for each in ("AAA", "AA", "BB", "B", "CCC")}
    terms = {"start": "2032-01-31", "branches": [12, 4], "assumed_spreads": spreads}
    return alm.backtest(history(), policies, credit=alm.Credit(correlation=0.1), **terms, **options)


def pension():
    credit = alm.AssetClass("corporates", "corporate", rating="BBB", maturity=7, coupon=0.05)
    return alm.plan_pension(
        scheme([credit], branches=[8, 4], credit=alm.Credit(correlation=0.25)),
        alm.MinContributions(),
        [alm.FundingCVaR(max=[0.3, 0.2]), alm.Contributions(max=80), alm.CashCover(years=0.1)],
        effort=alm.Effort(tuning_paths=512, fresh_paths=1024, frontier=()),
        ladder=alm.Ladder(maturities=[2, 5, 10]),
        stresses=[alm.Stress("Rates fall", rates=-0.01, growth={"equity": -0.1})],
    )


CALLS = {
    "plan": plan_with_limits,
    "plan-tested": plan_tested_out_of_sample,
    "plan-changed-tree": lambda: plan(changed(grown_tree())),
    "plan-tree-file": lambda: plan(
        tree_from_a_table(), alm.TargetUtility(target=101, shortfall_penalty=4)
    ),
    "credit-var": lambda: risk(0.2, copula="t", degrees_of_freedom=5, recovery={"other": 0.4}),
    "rebalance-agencies": rebalancing_by_agency,
    "rebalance-table": lambda: alm.rebalance(
        losses(20), alm.MinRegret(threshold=2.0), thresholds=[0, 4]
    ),
    "rebalance-lots": lambda: alm.rebalance(
        losses(20), alm.MeanVaR(tau=0.1, confidence=0.9, lots=6)
    ),
    "rebalance-long-table": lambda: alm.rebalance(losses(1000, 21), alm.MinDeviation()),
    "backtest": backtest,
    "pension": pension,
    "pension-paths": lambda: alm.plan_pension(
        scheme([], branches=[4, 2], paths=outside_paths()),
        alm.MaxFunding(),
        [alm.MinFunding(min=0.5), alm.Contributions(fixed=10)],
        stresses=(),
    ),
}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, call in CALLS.items():
        text = json.dumps(call().summary, separators=(",", ":"))
        (folder / f"{name}.json").write_text(f"{text}\n", encoding="utf-8")
    backtest(checkpoint=folder / "backtest.checkpoint")
