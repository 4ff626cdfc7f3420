"""A rebalancing's trades, and the portfolio before and after them."""

from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.rebalance.view import RebalanceView, measure_name
from alm.output import charts
from alm.output.blocks import (
    MOST_TRADES,
    Block,
    Cell,
    Chart,
    Folded,
    Headlines,
    Row,
    Section,
    Table,
    Text,
)
from alm.output.distributions import histogram
from alm.output.formats import number, percent
from models.risk import quantiles
from scenario_trees.words import counted


def decision(result: RebalanceView) -> Section:
    table = result.positions
    sold, bought = table[table["trade"] < 0], table[table["trade"] > 0]
    lead = (
        f"Cut {counted(len(sold), 'position')} by {result.money(-sold['trade'].sum())}, and raise "
        f"{len(bought):,} by {result.money(bought['trade'].sum())}. The objective is "
        f"{result.rules()[0][1]}."
    )
    net = table["trade"].sum()
    if abs(net) > 1e-6 * result.book.scale:
        lead += f" The trades {'need' if net > 0 else 'release'} {result.money(abs(net))} of cash."
    where = "out of sample" if result.tested else "in sample"
    worst = ", each under its worst agency" * (len(result.book.tables) > 1)
    ranked = table.loc[table["trade"].abs().sort_values(ascending=False, kind="stable").index]
    blocks: list[Block] = [
        Text(lead, "lead"),
        _headlines(result),
        Text(f"These figures are {where}{worst}. Dealing costs are not counted.", "small"),
        Text("The largest trades" if len(table) > MOST_TRADES else "The trades", "heading"),
        _positions(result, ranked[:MOST_TRADES]),
    ]
    if len(table) > MOST_TRADES:
        blocks.append(Folded(f"All {len(table):,} positions", [_positions(result, ranked)]))
    if len(result.limits):
        limits = [
            (e.name, f"{e.side} {own.words(e.level)}", own.words(e.value))
            for e, own in zip(result.limits.itertuples(), result.mandate.levels, strict=True)
        ]
        blocks.append(Table(("Limit", "Level", "After the trades"), limits))
    return Section("decision", "The decision", blocks)


def comparison(result: RebalanceView) -> Section:
    blocks: list[Block] = [
        Text(
            "VaR and CVaR are losses from the value with no migration, and credit VaR is from the "
            "mean. In-sample figures flatter the optimiser's choice. Where there are out-of-sample "
            "ones, rely on those. Their ranges are 95% intervals for sampling error."
        )
    ]
    for agency, own in result.comparison.groupby("agency", sort=False):
        parts = [each for _, each in own.groupby("scenarios", sort=False)]
        rows: list[Row] = [
            [measure_name(lines[0].measure), *(c for line in lines for c in _change(result, line))]
            for lines in zip(*(part.itertuples() for part in parts), strict=True)
        ]
        heads = (
            "",
            "In sample: before",
            "After",
            "Change",
            "Out of sample: before",
            "After",
            "Change",
        )
        blocks += [Text(str(agency), "heading")] * bool(agency)
        blocks.append(Table(heads[: 1 + 3 * len(parts)], rows))
    return Section("comparison", "Before and after", blocks)


def distributions(result: RebalanceView) -> Section:
    book, weights, agency = result.book, result.choice.weights, next(iter(result.book.tables))
    both = np.ones(len(weights)), weights
    pair = [book.outcomes(each, result.tested)[0] for each in both]
    samples, names = [(each.losses, each.probabilities) for each in pair], ("Before", "After")
    chances = np.geomspace(0.5, (1 - result.levels[-1]) / 3, 300)
    curves = [(n, quantiles(*s, 1 - chances), chances) for n, s in zip(names, samples, strict=True)]
    where = ("Out of sample" if result.tested else "In sample") + f", under {agency}" * bool(agency)
    bins = histogram(samples, 1e-9 * book.scale)
    figure = charts.distributions(bins, names, "Loss")
    chart = Chart("How likely each loss is", figure, f"{where}.{bins.caveat}")
    return Section("distribution", "Distributions", [chart, charts.tails(curves, "Loss")])


def _headlines(result: RebalanceView) -> Headlines:
    by_measure, level = result.best.groupby("measure")[["before", "after"]], result.levels[0]
    lowest, highest, figures = by_measure.min(), by_measure.max(), []
    for measure in ("objective", f"var_{level}", f"cvar_{level}"):
        worst = lowest if measure == "objective" and result.goal.maximised else highest
        before, after = (result.figure(measure, each) for each in worst.loc[measure])
        figures.append((measure_name(measure), Cell(after, f"from {before}")))
    growth = lowest.loc["expected_value"] / result.positions[["before", "after"]].sum()
    before, after = (percent(each - 1) for each in growth)
    return Headlines([*figures, ("Expected return to the horizon", Cell(after, f"from {before}"))])


def _change(result: RebalanceView, line: Any) -> list[str | Cell]:
    before, after, low, high = line.before, line.after, line.low, line.high
    span = f"{result.money(low)} to {result.money(high)}" if high > low else ""
    change = f"{number(100 * (after / before - 1), 1, signed=True)}%" if before > 0 else ""
    return [
        result.figure(line.measure, before),
        Cell(result.figure(line.measure, after), span),
        change,
    ]


def _positions(result: RebalanceView, table: pd.DataFrame) -> Table:
    lots = "lots" in table
    rows = [
        [
            *(e.position, e.rating, *([number(e.lots)] if lots else []), number(e.weight, 2)),
            *(result.money(e.before), result.money(e.trade, signed=True), result.money(e.after)),
        ]
        for e in table.itertuples()
    ]
    rating = "Rating" * bool(table["rating"].any())
    heads = ("Position", rating, *["Lots"] * lots, "Weight", "Held now", "Buy (+) or sell (-)")
    return Table((*heads, "Held after"), rows, words=(0, 1))
