"""A rebalancing's trades, and the portfolio before and after them."""

from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.rebalance.view import RebalanceView, measure_name
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Row, Table, Text, section
from alm.output.distributions import histogram
from alm.output.formats import MOST_TRADES, number, percent
from models.risk import quantiles
from scenario_trees.words import counted


@section("decision", "The decision")
def decision(result: RebalanceView) -> Blocks:
    table, net = result.positions, result.totals.cash_needed
    swaps = table.dropna(subset="notional_after") if "notional_after" in table else table[:0]
    table = table.drop(swaps.index)
    sold, bought = table[table["trade"] < 0], table[table["trade"] > 0]
    lead = (
        f"Cut {counted(len(sold), 'position')} by {result.money(-sold['trade'].sum())}, and raise "
        f"{len(bought):,} by {result.money(bought['trade'].sum())}. The objective is "
        f"{result.rules()[0][1]}."
    )
    if changed := int((swaps["weight"] != 1).sum()):
        lead += f" The notional of {counted(changed, 'swap')} also changes."
    if flow := result.book.terms.cash:
        lead += f" The trades {'invest' if flow > 0 else 'raise'} {result.money(abs(flow))}."
    if abs(net) > 1e-6 * result.book.scale:
        verb = "need" if net > 0 else "leave" if flow else "release"
        lead += f" The trades {verb} {result.money(abs(net))} of cash."
    where = "out of sample" if result.tested else "in sample"
    worst = ", each under its worst agency" * (len(result.book.tables) > 1)
    ranked = table.loc[table["trade"].abs().sort_values(ascending=False, kind="stable").index]
    yield from (Text(lead, "lead"), _headlines(result))
    yield Text(f"These figures are {where}{worst}.", "small")
    yield Text(result.turnover_words())
    yield Text("The largest changes" if len(table) > MOST_TRADES else "The changes", "heading")
    yield _positions(result, ranked[:MOST_TRADES])
    if len(table) > MOST_TRADES:
        yield Folded(f"All {len(table):,} positions", [_positions(result, ranked)])
    if len(swaps):
        heads = "Swap", "Notional now", "Notional after", "Value now", "Value after"
        amounts = swaps[["position", "notional_before", "notional_after", "before", "after"]]
        yield Table(heads, [[name, *map(result.money, own)] for name, *own in amounts.to_numpy()])
    pairs = zip(result.limits.itertuples(), result.mandate.levels, strict=True)
    limits: list[Row] = [
        (
            e.name,
            f"{e.side} {c.words(e.level)}",
            c.words(result.mandate.value(c, result.mandate.current)),
            Cell(c.words(e.value), e.furthest),
        )
        for e, c in pairs
    ]
    if limits:
        yield Table(("Limit", "Level", "Before", "After the trades"), limits)


@section("comparison", "Before and after")
def comparison(result: RebalanceView) -> Blocks:
    yield Text(
        "VaR and CVaR are losses from the value with no migration, and credit VaR is from the "
        "mean. In-sample figures flatter the optimiser's choice. Where there are out-of-sample "
        "ones, rely on those. Their ranges are 95% intervals for sampling error."
    )
    heads = ["", "In sample: before", "After", "Change"]
    heads += ["Out of sample: before", "After", "Change"] * result.tested
    for agency, own in result.comparison.groupby("agency", sort=False):
        rows: list[Row] = [
            [measure_name(name), *(c for e in lines.itertuples() for c in _change(result, e))]
            for name, lines in own.groupby("measure", sort=False)
        ]
        if agency:
            yield Text(agency, "heading")
        yield Table(heads, rows)


@section("distribution", "Distributions")
def distributions(result: RebalanceView) -> Blocks:
    book, weights, agency = result.book, result.choice.weights, next(iter(result.book.tables))
    both = book.first.current, weights
    pair = [book.outcomes(each, result.tested)[0] for each in both]
    samples, names = [(each.losses, each.probabilities) for each in pair], ("Before", "After")
    chances = np.geomspace(0.5, (1 - result.levels[-1]) / 3, 300)
    curves = [(n, quantiles(*s, 1 - chances), chances) for n, s in zip(names, samples, strict=True)]
    where = ("Out of sample" if result.tested else "In sample") + f", under {agency}" * bool(agency)
    bins = histogram(samples, 1e-9 * book.scale)
    figure = charts.distributions(bins, names, "Loss")
    yield Chart("How likely each loss is", figure, f"{where}.{bins.caveat}")
    yield charts.tails(curves, "Loss")


def _headlines(result: RebalanceView) -> Headlines:
    by_measure, level = result.best.groupby("measure")[["before", "after"]], result.levels[0]
    lowest, highest, figures = by_measure.min(), by_measure.max(), {}
    for measure in ("objective", f"var_{level}", f"cvar_{level}"):
        worst = lowest if measure == "objective" and result.goal.maximised else highest
        before, after = (result.figure(measure, each) for each in worst.loc[measure])
        figures[measure_name(measure)] = Cell(after, f"from {before}")
    totals, terms = result.totals, result.book.terms
    capital = result.positions[["before", "after"]].sum()
    capital["after"] += totals.transaction_costs * terms.self_financing
    before, after = (percent(each - 1) for each in lowest.loc["expected_value"] / capital)
    figures["Expected return to the horizon"] = Cell(after, f"from {before}")
    return Headlines(figures)


def _change(result: RebalanceView, line: Any) -> list[str | Cell]:
    before, after = (result.figure(line.measure, each) for each in (line.before, line.after))
    span = f"{result.money(line.low)} to {result.money(line.high)}" if line.high > line.low else ""
    change = line.before > 0 and f"{number(100 * (line.after / line.before - 1), 1, signed=True)}%"
    return [before, Cell(after, span), change or ""]


def _positions(result: RebalanceView, table: pd.DataFrame) -> Table:
    names = zip(table["position"], table["issuer"], strict=True)
    columns = {
        "Position": [
            name if issuer in ("", name) else Cell(name, issuer) for name, issuer in names
        ],
        "Rating" * bool(table["rating"].any()): table["rating"],
        **({"Lots": map(number, table["lots"])} if "lots" in table else {}),
        "Weight": ["new" if np.isnan(each) else number(each, 2) for each in table["weight"]],
        "Held now": map(result.money, table["before"]),
        "Buy (+) or sell (-)": [result.money(each, signed=True) for each in table["trade"]],
        "Held after": map(result.money, table["after"]),
        **(
            {"Of which new bonds": map(result.money, table["new_bonds"])}
            if "new_bonds" in table
            else {}
        ),
    }
    return Table.by_column(columns, words=(0, 1))
