"""A backtest's books as tables."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from alm.jobs.backtest.performance import SLIGHT, against_index, column, growth, wealth_table
from alm.jobs.backtest.setup import horizon
from models.backtest import statistics
from models.backtest.accounts import Entry
from models.backtest.optimised import Optimised
from models.backtest.policies import CASH
from models.backtest.walk import BacktestSetup
from models.risk import cvar, value_at_risk
from scenario_trees.arrays import Floats

Books = Mapping[str, list[Entry]]

_RISK = ["policy", "confidence", "promised_var", "realised_var", "promised_cvar", "realised_cvar"]
_RISK += ["worst_loss", "worst_breach", "tested", "breaches", "expected", "p_too_many", "p_too_few"]


def wealth(setup: BacktestSetup, books: Books) -> pd.DataFrame:
    return wealth_table(books, setup.index_returns, setup.dates)


def performance(setup: BacktestSetup, books: Books) -> pd.DataFrame:
    index, years = setup.index_returns, 1 / setup.history.periods_a_year
    rows = [against_index(own, index, years) for own in books.values()]
    return pd.DataFrame(rows, index=pd.Index(list(books), name="policy"))


def index_growth(setup: BacktestSetup) -> dict[str, float]:
    return growth(setup.index_returns, 1 / setup.history.periods_a_year)


def decisions(setup: BacktestSetup, books: Books) -> pd.DataFrame:
    frames, index = [], statistics.levels(setup.index_returns)
    for name, own in books.items():
        risks = [entry.decision.ex_ante for entry in own]
        ex_ante = {
            f"promised_{part}": np.array([getattr(each, part, np.nan) for each in risks])
            for part in ("mean", "var", "cvar")
        }
        losses = np.full(len(own), np.nan)
        if isinstance(setup.policies[name], Optimised):
            fund = statistics.levels(column(own, "net"))
            losses = statistics.horizon_losses(fund, index, horizon(setup))
        over = losses - ex_ante["promised_var"]
        columns = {
            "date": pd.DatetimeIndex(setup.dates[:-1]),
            "policy": name,
            "status": [entry.decision.status for entry in own],
            "turnover": column(own, "traded"),
            "cost_share": column(own, "cost"),
            "return_before_costs": column(own, "gross"),
            "return": column(own, "net"),
            "index_return": setup.index_returns,
            **ex_ante,
            "realised_loss": losses,
            "breach": np.where(np.isnan(over), np.nan, over > statistics.SLACK),
            "reason": [entry.decision.reason for entry in own],
        }
        frames.append(pd.DataFrame(columns))
    return _with_ex_ante(pd.concat(frames, ignore_index=True))


def risk(setup: BacktestSetup, made: pd.DataFrame) -> pd.DataFrame:
    """Ex ante beside realised, over the dates whose horizon has passed."""
    rows = []
    for name, policy in setup.policies.items():
        own = made[made["policy"] == name]
        if not isinstance(policy, Optimised) or not (tested := own["breach"].notna()).any():
            continue
        level, losses = policy.confidence, own["realised_loss"][tested].to_numpy()
        chances = np.full(len(losses), 1 / len(losses))
        breached = (own["breach"] == 1).to_numpy()
        test = statistics.coverage(breached, tested.to_numpy(), level, horizon(setup))
        rows.append(
            {
                "policy": name,
                "confidence": level,
                **own[["promised_var", "promised_cvar"]][tested].mean(),
                "realised_var": value_at_risk(losses, chances, level),
                "realised_cvar": cvar(losses, chances, level),
                "worst_loss": losses.max(),
                "worst_breach": max((losses - own["promised_var"][tested]).max(), 0.0),
                **asdict(test),
            }
        )
    table = _with_ex_ante(pd.DataFrame(rows, columns=_RISK).set_index("policy"))
    ex_ante = table["ex_ante_cvar"]
    return table.assign(cvar_ratio=table["realised_cvar"] / ex_ante.where(ex_ante >= SLIGHT))


def weights(setup: BacktestSetup, books: Books) -> pd.DataFrame:
    names = [*setup.history.classes, CASH]
    ratings = [setup.history.ratings.get(name, CASH) for name in names]
    frames = []
    for policy, own in books.items():
        columns = {
            "date": pd.DatetimeIndex(setup.dates[:-1]).repeat(len(names)),
            "policy": policy,
            "class": names * len(own),
            "rating": ratings * len(own),
            "weight_before": _with_cash(column(own, "before")),
            "weight": _with_cash(column(own, "after")),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def calibrations(setup: BacktestSetup) -> pd.DataFrame:
    tables = {pd.Timestamp(e.market.as_of): e.calibration.table for e in setup.forecasts}
    if not tables:
        return pd.DataFrame(columns=["date", "factor", "volatility", "reversion", "reversion_from"])
    return pd.concat(tables, names=["date"]).reset_index()


def estimates(setup: BacktestSetup) -> pd.DataFrame:
    rows = [
        (
            *(pd.Timestamp(each.market.as_of), name, own.duration, own.maturity, own.coupon),
            *(own.basis, weight, "estimated" if each.index.estimated else "given"),
        )
        for each in setup.forecasts
        for (name, own), weight in zip(each.terms.items(), each.index.weights, strict=True)
    ]
    heads = ["date", "class", "duration", "maturity", "coupon", "terms_from"]
    return pd.DataFrame(rows, columns=[*heads, "index_weight", "index_weight_from"])


def _with_ex_ante(table: pd.DataFrame) -> pd.DataFrame:
    """Each `promised_` column, which is the released name, again as `ex_ante_`."""
    own = table.filter(like="promised_")
    return table.join(own.rename(columns=lambda name: name.replace("promised", "ex_ante")))


def _with_cash(shares: Floats) -> Floats:
    cash = 1 - shares.sum(axis=1)
    return np.column_stack([shares, np.where(cash > 1e-12, cash, 0)]).ravel()
