"""US history beside a pension study's economy: `python -m benchmarks.long_horizons FOLDER`.

The economy is that of the case study's uss.toml. FOLDER holds its two files and the histories,
under the names in `_history`. The manual's page on long horizons says where each comes from.
"""

import argparse
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import alm
from alm.jobs.pension.study import PensionRunner
from alm.jobs.running import load_study
from benchmarks.tables import head, row
from scenario_trees.dynamics.model import MarketState
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.sampling.draws import Draws

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
PATHS, YEARS = 16_384, 30
Years = dict[str, np.ndarray]
"""By name, (years, paths) figures. History is one path."""
Measure = Callable[[Years], float]


def _history(folder: Path) -> pd.DataFrame:
    """A row for each year. Levels are December's."""
    book = pd.read_excel(
        folder / "field/indices/histretSP.xls", None, header=None, engine="calamine"
    )
    returns, yields, prices = (
        _by_year(book[sheet])
        for sheet in ("Returns by year", "S&P 500 & Raw Data", "Inflation Rate")
    )
    indices = pd.read_excel(
        folder / "data/indices/bofa_by_rating_monthly_1996_2024.xlsx",
        None,
        index_col=0,
        engine="calamine",
    )
    # The workbook's first row is wrong.
    rated = {name: _decembers(indices[name].iloc[1:]) for name in RATINGS}
    long = pd.read_csv(
        folder / "data/curves/treasury_monthly/GS20.csv", index_col=0, parse_dates=True
    )
    defaults = pd.read_csv(
        folder / "field/indices/sp_annual_default_rates_1981_2024.csv", index_col=0
    )
    columns = {
        "20y": _decembers(long)["GS20"] / 100,
        "10y": yields[4],
        "inflation": np.log1p(prices[2]),
        "equity": np.log1p(returns[1]) - np.log1p(returns[3]),
        "term": returns[4] - returns[3],
        "BB": rated["BB"]["Wealth"].pct_change(),
        "BBB": rated["BBB"]["Wealth"].pct_change(),
        "spreads": sum(np.log(each["Spread"]) for each in rated.values()) / len(rated),
        "Baa": np.log(yields[8] - yields[4]),
        "credit": -(defaults[["BB", "B"]].mean(axis=1) / 100).clip(1e-3).map(stats.norm.ppf),
    }
    return pd.DataFrame(columns).sort_index().loc[:2024]


def _by_year(sheet: pd.DataFrame) -> pd.DataFrame:
    table = sheet.apply(pd.to_numeric, errors="coerce")
    table = table[table[0].between(1900, 2100)]
    return table.set_index(table[0].astype(int))


def _decembers(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table.index.month == 12]
    return table.set_axis(table.index.year)


def _generator(folder: Path) -> ScenarioGenerator:
    changes = {"tree": {"dates": [f"{YEARS}y"]}, "limit": [{"type": "min-funding", "min": 1}]}
    with TemporaryDirectory() as home:
        path = alm.copy_example("pension", home).with_name("uss.toml")
        shutil.copytree(folder / "data/pension", path.parent / "data/pension")
        return PensionRunner(path, load_study(path, changes).study, {}).model.source.generator


def _simulated(generator: ScenarioGenerator) -> Years:
    """Row 0 is the valuation date, which has levels but no returns."""
    random, credit = np.random.default_rng(1), []
    names = [each.id for each in generator.universe.securities]

    def draws() -> Iterator[Draws]:
        for number in range(1, YEARS + 1):
            step = generator.draws_of(number, False)
            own = step.pooled(random.standard_normal((PATHS, step.dimensions)))
            credit.append(own.credit[:, 0])
            yield own

    def levels(state: MarketState) -> dict[str, Any]:
        spreads = np.log(state.model.short_rates(state)[:, 1:])
        yields = {f"{e}y": -state.log_discount("rate", [e])[:, 0] / e for e in (10, 20)}
        return yields | {"spreads": spreads.mean(axis=1), "Baa": spreads[:, RATINGS.index("BBB")]}

    nodes = generator.start().take(np.zeros(PATHS, int))
    rows, price, before = [levels(nodes.market)], generator.prices, nodes.market
    for now in generator.paths(nodes, draws()):
        state, growth = now.nodes.market, dict(zip(names, (now.price / price).T, strict=True))
        zero = np.exp(state.log_discount("rate", [9]) - before.log_discount("rate", [10]))[:, 0]
        returns = {
            "inflation": np.log(state.level("inflation") / before.level("inflation")),
            "equity": np.log(growth["equity"] / state.cash_growth),
            "term": zero - state.cash_growth,
            "BB": growth["high yield"] - 1,
            "BBB": growth["BBB corporates"] - 1,
            "new credit": credit[-1],
        }
        rows.append(levels(state) | returns)
        price, before = now.price, state
    none = np.full(PATHS, np.nan)
    return {name: np.array([each.get(name, none) for each in rows]) for name in rows[-1]}


def _changes(values: np.ndarray, years: int = 1) -> np.ndarray:
    return values - _earlier(values, years)


def _earlier(values: np.ndarray, years: int = 1) -> np.ndarray:
    return pd.DataFrame(values).shift(years).to_numpy()


def _known(*series: np.ndarray) -> np.ndarray:
    table = np.array([each.ravel() for each in series])
    return table[:, np.isfinite(table).all(axis=0)]


def _deviation(values: np.ndarray) -> float:
    return float(100 * _known(values).std(ddof=1))


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.corrcoef(_known(one, other))[0, 1])


def _surprise(values: np.ndarray, *predictors: np.ndarray) -> np.ndarray:
    """What last year's `predictors` leave unexplained."""
    known = [np.ones_like(values), *map(_earlier, predictors)]
    wanted, *given = _known(values, *known)
    weights = np.linalg.lstsq(np.transpose(given), wanted, rcond=None)[0]
    return values - np.tensordot(weights, known, 1)


def _new_credit(years: Years) -> np.ndarray:
    if "new credit" in years:
        return years["new credit"]
    return _surprise(years["credit"], years["credit"], years["spreads"])


def _fall(years: Years) -> float:
    """In the 18% of years that would have a jump, less the rest, in equity's own volatilities."""
    equity, widening = _known(years["equity"], _changes(years["Baa"]))
    worst = widening >= np.quantile(widening, np.exp(-0.2))
    return float((equity[~worst].mean() - equity[worst].mean()) / equity.std())


def _yield_move(span: int) -> Measure:
    """The root of the mean square, as overlapping changes have too few means to take one out."""
    return lambda y: float(100 * np.sqrt((_known(_changes(y["20y"], span)) ** 2).mean()))


def _average_inflation(span: int) -> Measure:
    return lambda y: _deviation(pd.DataFrame(y["inflation"]).rolling(span).mean().to_numpy())


MEASURES: dict[str, tuple[tuple[int, ...], Measure]] = {
    "20-year yield: a year's change, points": (
        (1953, 1993),
        lambda y: _deviation(_changes(y["20y"])),
    ),
    **{f"Its change over {span} years": ((1953, 1993), _yield_move(span)) for span in (5, 10)},
    "Its change over 30 years": ((1953,), _yield_move(30)),
    "Ten-year bonds over cash, % a year": ((1928, 1993), lambda y: 100 * np.nanmean(y["term"])),
    "Inflation: deviation of a year's, points": ((1953, 1983), _average_inflation(1)),
    "Of ten years' average": ((1953, 1983), _average_inflation(10)),
    "Of 30 years' average": ((1953,), _average_inflation(30)),
    "Its correlation with last year's": (
        (1953, 1983),
        lambda y: _correlation(y["inflation"], _earlier(y["inflation"])),
    ),
    "BB bonds: deviation of a year's return, %": ((1997,), lambda y: _deviation(y["BB"])),
    "BBB bonds": ((1997,), lambda y: _deviation(y["BBB"])),
    "Equity: skewness of a year's log return": (
        (1928, 1997),
        lambda y: float(stats.skew(_known(y["equity"])[0])),
    ),
    "Its shortfall when spreads widen most, in volatilities": ((1928, 1997), _fall),
    "Correlation of equity with the Baa spread": (
        (1928, 1997),
        lambda y: _correlation(y["equity"], _changes(y["Baa"])),
    ),
    "Equity with the ten-year yield": (
        (1928, 1997),
        lambda y: _correlation(y["equity"], _changes(y["10y"])),
    ),
    "Equity with unexpected inflation": (
        (1928, 1997),
        lambda y: _correlation(y["equity"], _surprise(y["inflation"], y["inflation"])),
    ),
    "The ten-year yield with unexpected inflation": (
        (1953, 1983),
        lambda y: _correlation(_changes(y["10y"]), _surprise(y["inflation"], y["inflation"])),
    ),
    "The credit factor with equity": ((1997,), lambda y: _correlation(_new_credit(y), y["equity"])),
    "The credit factor with spreads": (
        (1997,),
        lambda y: _correlation(_new_credit(y), _surprise(y["spreads"], y["spreads"])),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the folders data and field")
    folder = parser.parse_args().folder.resolve()
    history, model = _history(folder), _simulated(_generator(folder))
    head("Figure | US history | Model")
    for name, (starts, measure) in MEASURES.items():
        past = {
            start: {key: own.to_numpy()[:, None] for key, own in history.loc[start:].items()}
            for start in starts
        }
        cells = (f"{measure(years):.2f} since {start}" for start, years in past.items())
        row(name, "; ".join(cells), f"{measure(model):.2f}")
    head("Percentiles 1, 5, 50, 95 and 99 | " + " | ".join(f"Year {e}" for e in (1, 10, YEARS)))
    average = np.nancumsum(model["inflation"], axis=0) / np.arange(YEARS + 1).clip(1)[:, None]
    for name, values in {"20-year yield, %": model["20y"], "Inflation to date, %": average}.items():
        points = np.percentile(100 * values[[1, 10, YEARS]], [1, 5, 50, 95, 99], axis=1).T
        row(name, *(", ".join(f"{each:.1f}" for each in own) for own in points))


if __name__ == "__main__":
    main()
