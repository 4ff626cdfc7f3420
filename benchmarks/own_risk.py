"""Own spreads and the credit cycle: `python -m benchmarks.own_risk CURVE FUND ...`.

It gives one B bond's prospects at three prices, each fund's VaR by the number of steps, and what
later trades add to its plan. CURVE has the government curve, and each FUND is a holdings file, for
the date below.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import alm
from benchmarks.implied_ratings import AS_OF, GRADES, SPREADS
from benchmarks.tables import head, row

CREDIT = alm.Credit(recovery=0.51)
MODELS = "gaussian", "fat-tailed"


def three_prices(market: alm.Market) -> None:
    head("Price | Gaussian: return | default | Fat-tailed: return | default")
    for price in (100, 70, 45):
        bond, cells = alm.Bond("bond", "B", 0.06, "2025-10-09", price=price), []
        for model in MODELS:
            own = replace(market, model=model)
            tree = alm.build_tree([bond], own, CREDIT, dates=["1y"], branches=[20_000], seed=1)
            leaves = tree.stages[1]
            earned = leaves.probability @ (leaves.price + leaves.income)[:, 0] / (price / 100) - 1
            cells += [f"{earned:.1%}", f"{leaves.probability @ (leaves.price[:, 0] == 0):.1%}"]
        row(str(price), *cells)


def steps(market: alm.Market, files: list[Path]) -> None:
    head("Fund | Model | Mode | Horizon | 1 step | 4 | 12 | 12 over 1")
    cases = [("gaussian", "DT", "1y"), ("fat-tailed", "DT", "1y"), ("fat-tailed", "DT", "3y")]
    for file in files:
        fund = alm.read_holdings(file, AS_OF)
        for model, mode, horizon in [*cases, ("fat-tailed", "DT+S+I", "1y")]:
            terms = {"mode": mode, "horizon": horizon, "confidence": 0.99, "seed": 1}
            terms["scenarios"] = 200_000 if mode == "DT" else 20_000
            found = []
            for count in (1, 4, 12):
                risk = alm.credit_var(
                    fund, replace(market, model=model), CREDIT, steps=count, **terms
                )
                found.append(risk.credit_var[0.99] / risk.initial_value)
            cells = (f"{each:.2%}" for each in found)
            row(file.stem, model, mode, horizon, *cells, f"{found[-1] / found[0]:.2f}")


def later_trades(market: alm.Market, files: list[Path]) -> None:
    head("Fund | Model | Held | Traded again at 12m")
    calm = alm.FatTailed(spread_reversion=0)
    models = {**dict(zip(MODELS, MODELS, strict=True)), "fat-tailed, no reversion": calm}
    for file in files:
        fund = alm.read_holdings(file, AS_OF)
        fitted = alm.fit_spreads(fund, alm.Market(AS_OF, market.curve), CREDIT)
        for name, model in models.items():
            own, shape = replace(fitted, model=model), {"branches": [50, 60], "seed": 1}
            tree = alm.build_tree(fund, own, CREDIT, dates=["12m", "18m"], **shape)
            terms = {"holdings": fund.holdings, "transaction_costs": 0.008, "validate": False}
            limits = [alm.Weight(by="issuer", max=0.05)]
            plans = [
                alm.optimise(tree, alm.MaxWealth(), limits, recourse=again, **terms)
                for again in (False, True)
            ]
            row(
                file.stem, name, *(f"{e.expected_wealth / e.initial_wealth - 1:.2%}" for e in plans)
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curve", type=Path)
    parser.add_argument("funds", type=Path, nargs="*")
    options = parser.parse_args()
    spreads = {grade: each / 1e4 for grade, each in zip(GRADES, SPREADS, strict=True)}
    market = alm.Market(AS_OF, alm.read_curve(options.curve, AS_OF), spreads)
    three_prices(market)
    steps(market, options.funds)
    later_trades(market, options.funds)


if __name__ == "__main__":
    main()
