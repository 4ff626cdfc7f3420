"""The report's sections on cash flows, hedging, stresses, and the fit of outside scenarios."""

import pandas as pd

from alm.jobs.pension.view import SchemeView
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Row, Table, Text, section
from alm.output.charts import axis
from alm.output.formats import number, percent, shares

_BAND = 5


@section("cash-flows", "Cash flows")
def cash_flows(plan: SchemeView, flows: pd.DataFrame) -> Blocks:
    bands = flows.groupby((flows["year"] - 1) // _BAND).sum() / plan.size[0]
    labels = [f"{band * _BAND + 1}\N{EN DASH}{(band + 1) * _BAND}" for band in bands.index]
    series = [(name.capitalize(), bands[name]) for name in ("benefits", "bonds", "contributions")]
    colours = charts.RED, charts.BLUE, charts.AMBER
    figure = charts.bars(labels, series, colours, plan.axis(f"Total for {_BAND} years"), 2)
    figure["layout"]["xaxis"] |= axis("Years from the valuation date")
    caption = (
        "At break-even inflation. Bonds are those recommended now, as if held to maturity with "
        "no defaults. Growth assets and cash have no set payments, and are not shown."
        + " Nor are the swaps."
        * bool(plan.tree.by_notional.any())
    )
    yield Chart("Assets against benefits", figure, caption)


@section("stresses", "Hedging and stresses")
def stresses(plan: SchemeView, table: pd.DataFrame) -> Blocks:
    hedges = [
        (title, *shares(plan.hedge_ratios[key], 0, "the liabilities do not move"))
        for key, title in (("rates", "Interest rates"), ("inflation", "Inflation"))
    ]
    yield Table(("Hedge ratio", "Current mix", "Recommended"), hedges)
    yield Text(
        "The change in the assets for a small parallel shift, as a share of the change in the "
        "liabilities. At 100% the deficit does not move. Growth assets count as unhedged.",
        "small",
    )
    ratios, rows = table["funding_ratio"].to_numpy().reshape(-1, 2), list[Row]()
    for each, pair in zip(table.iloc[::2].itertuples(), ratios, strict=True):
        moves = (f"{number(100 * e, 1, True)} points" * bool(rows) for e in pair - ratios[0])
        cells = map(Cell, shares(pair), moves)
        rows.append((each.stress, plan.money(each.liability_value), *cells))
    heads = "Instant stress", "Liabilities", "Funded: current mix", "Funded: recommended"
    yield Table(heads, rows)


@section("fit", "Outside scenarios")
def fit(plan: SchemeView, table: pd.DataFrame | None) -> Blocks:
    if table is None:
        return
    yield Text(
        "Each node of the tree is the mean of a cluster of paths, so means are exact and "
        "dispersion is lost. The tree only starts the policy, which is tuned and tested on "
        "whole paths."
    )
    moving = table[table["paths_deviation"] > 1e-9 * table["paths_mean"].abs().clip(lower=1)]
    nodes = {plan.tree.label(n): len(each) for n, each in enumerate(plan.tree.stages)}
    rows = list[Row]()
    for date, own in moving.groupby("date", sort=False):
        kept, error = own["tree_deviation"] / own["paths_deviation"], own["correlation_error"].max()
        least = Cell(percent(kept.min(), 0), own.loc[kept.idxmin(), "variable"])
        rows.append((date, f"{nodes[date]:,}", percent(kept.mean(), 0), least, number(error, 2)))
    errors = "Deviation kept", "Least kept", "Largest error in a correlation"
    yield Table(("Date", "Nodes", *errors), rows)
    detail = [
        (date, name, *map(plan.money if name == "liability value" else percent, values))
        for date, name, *values, _ in table.itertuples(index=False)
    ]
    heads = (f"{e}: {of}" for e in ("Mean", "Deviation", "Bad 5%") for of in ("paths", "tree"))
    figures = Table(("Date", "Variable", *heads), detail, words=(0, 1))
    yield Folded("Each period's returns, and the liability value", [figures])
