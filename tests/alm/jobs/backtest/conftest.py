"""A small synthetic history, as the kinds of table that publishers give."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm

RATINGS = ("AA", "BBB")


@pytest.fixture(scope="session")
def tables():
    """A weekly curve, a table per rating dated the 1st, and an index without weights."""
    random = np.random.default_rng(3)
    days = pd.date_range("2020-01-03", "2021-09-03", freq="W-FRI")
    level = 3 + random.normal(0, 0.12, len(days)).cumsum()
    slope = 1 + random.normal(0, 0.04, len(days)).cumsum()
    curve = pd.DataFrame({"date": days, "1y": level, "5y": level + slope / 2, "10y": level + slope})
    firsts = pd.date_range("2020-01-01", periods=20, freq="MS")
    base = curve.set_index("date")["5y"].resample("ME").last().to_numpy()[:20]
    found, index = {"curve": curve}, 0
    for rating, usual, share in zip(RATINGS, (0.7, 2.0), (0.6, 0.4), strict=True):
        spread = usual * np.exp(random.normal(0, 0.08, 20).cumsum())
        rate = base + spread
        returns = np.append(0, rate[:-1] / 12 - 5 * np.diff(rate)) / 100
        columns = {"Yield": rate, "Wealth": 100 * np.cumprod(1 + returns), "Spread": spread}
        found[rating], index = pd.DataFrame({"Month": firsts, **columns}), index + share * returns
    levels = np.cumprod(1 + index + random.normal(0, 3e-4, 20))
    return found | {"index": pd.DataFrame({"Month": firsts, "Wealth": levels})}


@pytest.fixture(scope="session")
def read():
    def history(tables, **options):
        monthly = (
            alm.HistoryFile(tables[name], name=name, dated="month-end", unit="percent")
            for name in (*RATINGS, "index")
        )
        return alm.read_history(alm.HistoryFile(tables["curve"], type="par"), *monthly, **options)

    return history


@pytest.fixture(scope="session")
def history(tables, read):
    return read(tables)


@pytest.fixture(scope="session")
def quick():
    """Small trees on a scale of two ratings, over the history's last six months."""
    matrix = alm.TransitionMatrix(RATINGS, [[0.95, 0.049, 0.001], [0.03, 0.96, 0.01]])
    return {
        "start": date(2021, 2, 28),
        "dates": ["1m", "2m"],
        "branches": [10, 4],
        "credit": alm.Credit(matrix),
        "transaction_costs": {"GOV": 1e-4, "AA": 5e-4, "BBB": 1e-3},
    }


@pytest.fixture(scope="session")
def recourse():
    return alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=0.003)])
