"""Small made-up histories, of zero rates and spreads."""

import numpy as np
import pandas as pd
import pytest

import alm

QUICK = {"window": 12, "scenarios": 2048, "horizon": "2m"}


def made_up(months=18, tenors=(2, 10, 30), series=("A", "BBB")):
    """A column for each tenor and each series, by month end."""
    random = np.random.default_rng(5)

    def walk(size):
        return random.normal(0, size, months).cumsum()

    level, common = walk(0.002), walk(0.08)
    columns = {f"{each}y": 0.03 + each / 3000 + level + walk(0.0005) for each in tenors}
    columns |= {name: 0.01 * (1 + n) * np.exp(common + walk(0.03)) for n, name in enumerate(series)}
    return pd.DataFrame(
        columns, pd.date_range("2030-01-31", periods=months, freq="ME", name="date")
    )


def read(table, durations=None, **options):
    tenors = [name for name in table if name[0].isdigit()]
    terms = {"unit": "fraction", "compounding": "continuous"}
    sources = [
        alm.HistoryFile(
            table[[name]].reset_index(),
            field="spread",
            duration=(durations or {}).get(name),
            **terms,
        )
        for name in table.columns.drop(tenors)
    ]
    if tenors:
        sources.append(alm.HistoryFile(table[tenors].reset_index(), type="zero", **terms))
    return alm.read_history(*sources, **options)


@pytest.fixture(scope="session")
def table():
    return made_up()


@pytest.fixture(scope="session")
def history(table):
    return read(table, {"A": 4, "BBB": 7})


@pytest.fixture(scope="session")
def mine():
    return {"mine": {"BBB": 1, "A spread": -0.5, "10y": -0.7}}


@pytest.fixture(scope="session")
def scored(history, mine):
    return alm.scorecard(history, portfolios=mine, **QUICK)
