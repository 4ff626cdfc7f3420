"""The section of a backtest's report that shows what was estimated on each date."""

import pandas as pd

from alm.output import charts
from alm.output.blocks import Blocks, Chart, section
from alm.output.charts import PERCENT, axis
from models.backtest.walk import BacktestSetup
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import LADDER


@section("estimates", "Estimates")
def estimated(setup: BacktestSetup, fits: pd.DataFrame, estimates: pd.DataFrame) -> Blocks:
    if fits.empty:
        return
    fat_tailed = setup.forecasts[0].market.fat_tailed
    table = fits.pivot_table("volatility", "date", "factor") if fat_tailed else _five_years(fits)
    # Ratings that cannot be held, such as CCC, would flatten the lines of those that can.
    held = {bond.rating for bond in setup.forecasts[0].bonds}
    table = table[[e for e in (RATE, *LADDER) if e in table and (e == RATE or e in held)]]
    up, when = axis("A year", PERCENT), "as calibrated from the window before each date."
    if not fat_tailed:
        what = "Of the five-year government rate and of the five-year spread of each rating that"
        lines = charts.through_time(table, up)
        yield Chart("Calibrated volatilities", lines, f"{what} can be held, {when}")
    else:
        lines = charts.through_time(_yield_volatilities(setup), up)
        yield Chart("Volatilities of rates", lines, f"Of government zero yields, {when}")
        if len(table.columns):
            what = "Of each rating's six-year spread, as a share of itself and without the jump,"
            yield Chart("Volatilities of spreads", charts.through_time(table, up), f"{what} {when}")
    if len(own := estimates[estimates["terms_from"] == "estimated"]):
        table = own.pivot_table("duration", "date", "class", sort=False)
        yield Chart("Estimated durations", charts.through_time(table, axis("Years", ".1f")))
    if len(own := estimates[estimates["index_weight_from"] == "estimated"]):
        table = own.pivot_table("index_weight", "date", "class", sort=False)
        yield Chart("Estimated weights of the index", charts.shares_through_time(table))


def _five_years(fits: pd.DataFrame) -> pd.DataFrame:
    """A factor's own volatility cannot be compared between dates whose reversions differ."""
    seen = fits.assign(volatility=fits["volatility"] * loading(fits["reversion"], 5) / 5)
    return seen.pivot_table("volatility", "date", "factor")


def _yield_volatilities(setup: BacktestSetup) -> pd.DataFrame:
    """The three rate factors offset one another, so their own volatilities say little."""
    dated = (FatTailedModel(each.market).rates for each in setup.forecasts)
    rows = [{f"{e} years": rates.yield_volatility(e) for e in (2, 10, 30)} for rates in dated]
    return pd.DataFrame(rows, pd.DatetimeIndex(setup.dates[:-1], name="date"))
