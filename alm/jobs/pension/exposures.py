"""The report's sections on cash flows, hedging, stresses, and the fit of outside scenarios."""

from typing import Any

import pandas as pd

from alm.jobs.pension.view import SchemeView
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Row, Section, Table, Text
from alm.output.formats import number, percent

_BAND = 5


def cash_flows(plan: SchemeView, flows: pd.DataFrame) -> Section:
    bands = flows.groupby((flows["year"] - 1) // _BAND).sum() / plan.size[0]
    labels = [f"{band * _BAND + 1}\N{EN DASH}{(band + 1) * _BAND}" for band in bands.index]
    series = [(name.capitalize(), bands[name]) for name in ("benefits", "bonds", "contributions")]
    colours = charts.RED, charts.BLUE, charts.AMBER
    figure = charts.bars(labels, series, colours, plan.axis(f"Total for {_BAND} years"), 2)
    figure["layout"]["xaxis"]["title"] = charts.axis("Years from the valuation date", "")["title"]
    caption = (
        "At break-even inflation. Bonds are those recommended now, as if held to maturity with "
        "no defaults. Growth assets and cash have no set payments, and are not shown."
    )
    return Section("cash-flows", "Cash flows", [Chart("Assets against benefits", figure, caption)])


def stresses(plan: SchemeView, table: pd.DataFrame) -> Section:
    hedges: list[Row] = [
        (
            title,
            *(
                "the liabilities do not move"
                if ratio is None or ratio != ratio
                else percent(ratio, 0)
                for ratio in plan.hedge_ratios[key]
            ),
        )
        for key, title in (("rates", "Interest rates"), ("inflation", "Inflation"))
    ]
    rows = list[Row]()
    ratios = table["funding_ratio"].to_numpy().reshape(-1, 2)
    for each, pair in zip(table.iloc[::2].itertuples(), ratios, strict=True):
        cells = [
            Cell(percent(ratio, 1), f"{number((ratio - base) * 100, 1, True)} points" * bool(rows))
            for ratio, base in zip(pair, ratios[0], strict=True)
        ]
        rows.append((each.stress, plan.money(each.liability_value), *cells))
    blocks: list[Block] = [
        Table(("Hedge ratio", "Current mix", "Recommended"), hedges),
        Text(
            "The change in the assets for a small parallel shift, as a share of the change in the "
            "liabilities. At 100% the deficit does not move. Growth assets count as unhedged.",
            "small",
        ),
        Table(
            ("Instant stress", "Liabilities", "Funded: current mix", "Funded: recommended"), rows
        ),
    ]
    return Section("stresses", "Hedging and stresses", blocks)


def fit(plan: SchemeView, table: pd.DataFrame | None) -> Section | None:
    if table is None:
        return None
    moving = table[table["paths_deviation"] > 1e-9 * table["paths_mean"].abs().clip(lower=1)]
    moving = moving.assign(kept=moving["tree_deviation"] / moving["paths_deviation"])
    nodes = {plan.tree.label(n): len(each) for n, each in enumerate(plan.tree.stages)}
    rows: list[Row] = [
        (
            str(date),
            f"{nodes[str(date)]:,}",
            percent(own["kept"].mean(), 0),
            Cell(percent(own["kept"].min(), 0), own.loc[own["kept"].idxmin(), "variable"]),
            number(own["correlation_error"].max(), 2),
        )
        for date, own in moving.groupby("date", sort=False)
    ]

    def figures(row: Any) -> Row:
        date, name, *values, _ = row
        show = plan.money if name == "liability value" else percent
        return (date, name, *(show(each) for each in values))

    heads = [
        f"{what}: {of}" for what in ("Mean", "Deviation", "Bad 5%") for of in ("paths", "tree")
    ]
    detail = Table(
        ("Date", "Variable", *heads), list(map(figures, table.itertuples(False))), (0, 1)
    )
    blocks: list[Block] = [
        Text(
            "Each node of the tree is the mean of a cluster of paths, so means are exact and "
            "dispersion is lost. The tree only starts the policy, which is tuned and tested on "
            "whole paths."
        ),
        Table(
            ("Date", "Nodes", "Deviation kept", "Least kept", "Largest error in a correlation"),
            rows,
        ),
        Folded("Each period's returns, and the liability value", [detail]),
    ]
    return Section("fit", "Outside scenarios", blocks)
