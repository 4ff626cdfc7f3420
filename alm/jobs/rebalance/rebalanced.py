"""A rebalancing's trades, and the portfolio before and after them."""

import numpy as np
import pandas as pd

from alm.jobs.rebalance.result import Rebalancing
from alm.jobs.rebalance.summary import rules
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Headlines, Row, Section, Table, Text
from alm.output.distributions import histogram
from alm.output.formats import decimals, number, percent
from models.risk import quantiles
from scenario_trees.words import counted

_MOST_TRADES = 12
_WORDS = {"var": "VaR", "cvar": "CVaR", "credit_var": "credit VaR"}
_PLAIN = {"std": "Standard deviation"}


def money(result: Rebalancing, amount: float, signed: bool = False) -> str:
    return number(amount, decimals(result._book.scale), signed)


def measure_name(measure: str) -> str:
    kind, _, level = measure.rpartition("_")
    if kind in _WORDS:
        return f"{float(level) * 100:g}% {_WORDS[kind]}"
    return _PLAIN.get(measure, measure.replace("_", " ").capitalize())


def decision(result: Rebalancing) -> Section:
    table, best = result.positions, result.comparison["scenarios"].iloc[-1]
    sold, bought = table[table["trade"] < 0], table[table["trade"] > 0]
    lead = (
        f"Cut {counted(len(sold), 'position')} by {money(result, -sold['trade'].sum())}, and raise "
        f"{len(bought):,} by {money(result, bought['trade'].sum())}. The aim is "
        f"{rules(result)[0][1]}."
    )
    net = table["trade"].sum()
    if abs(net) > 1e-6 * result._book.scale:
        lead += f" The trades {'need' if net > 0 else 'release'} {money(result, abs(net))} of cash."
    where = "fresh scenarios" if best == "fresh" else "the optimiser's own scenarios"
    worst = ", each under its worst agency" * (len(result._book.tables) > 1)
    ranked = table.loc[table["trade"].abs().sort_values(ascending=False, kind="stable").index]
    blocks: list[Block] = [
        Text(lead, "lead"),
        _headlines(result, best),
        Text(f"These figures are on {where}{worst}. Dealing costs are not counted.", "small"),
        Text("The largest trades" if len(table) > _MOST_TRADES else "The trades", "heading"),
        _positions(result, ranked[:_MOST_TRADES]),
    ]
    if len(table) > _MOST_TRADES:
        blocks.append(Folded(f"All {len(table):,} positions", [_positions(result, ranked)]))
    if len(result.limits):
        limits = [
            (e.name, f"{e.side} {percent(e.level)}", percent(e.value))
            for e in result.limits.itertuples()
        ]
        blocks.append(Table(("Limit", "Level", "After the trades"), limits))
    return Section("decision", "The decision", blocks)


def comparison(result: Rebalancing) -> Section:
    blocks: list[Block] = [
        Text(
            "VaR and CVaR are losses from the value with no migration, and credit VaR is from the "
            "mean. The optimiser's scenarios flatter its choice. Where there are fresh ones, rely "
            "on those; their ranges are 95% intervals for the error of simulation."
        )
    ]
    for agency, own in result.comparison.groupby("agency", sort=False):
        parts = [each for _, each in own.groupby("scenarios", sort=False)]
        rows: list[Row] = [
            [measure_name(lines[0].measure), *(c for line in lines for c in _change(result, line))]
            for lines in zip(*(part.itertuples() for part in parts), strict=True)
        ]
        heads = ("", "Before", "After", "Change", "Fresh: before", "After", "Change")
        blocks += [Text(str(agency), "heading")] * bool(agency)
        blocks.append(Table(heads[: 1 + 3 * len(parts)], rows))
    return Section("comparison", "Before and after", blocks)


def distributions(result: Rebalancing) -> Section:
    book, weights = result._book, result._choice.weights
    fresh, agency = (
        all(table.out_of_sample for table in book.tables.values()),
        next(iter(book.tables)),
    )
    pair = [book.outcomes(each, fresh)[0] for each in (np.ones(len(weights)), weights)]
    samples, names = [(each.losses, each.probabilities) for each in pair], ("Before", "After")
    chances = np.geomspace(0.5, (1 - result._levels[-1]) / 3, 300)
    curves = [(n, quantiles(*s, 1 - chances), chances) for n, s in zip(names, samples, strict=True)]
    where = ("On fresh scenarios" if fresh else "On the optimiser's scenarios") + (
        f", under {agency}." if agency else "."
    )
    bins, title = histogram(samples, 1e-9 * book.scale), "Loss"
    ends = " The end bars also hold all that lies beyond them." * bins.gathered
    blocks = [
        Chart("How likely each loss is", charts.distributions(bins, names, title), where + ends),
        Chart(
            "The tail", charts.tails(curves, title), "Each step down the scale is ten times rarer."
        ),
    ]
    return Section("distribution", "Distributions", blocks)


def _headlines(result: Rebalancing, scenarios: str) -> Headlines:
    rows = result.comparison[result.comparison["scenarios"] == scenarios]
    by_measure, level = rows.groupby("measure")[["before", "after"]], result._levels[0]
    lowest, highest, figures = by_measure.min(), by_measure.max(), []
    for measure in ("objective", f"var_{level}", f"cvar_{level}"):
        worst = lowest if measure == "objective" and result._goal.maximised else highest
        before, after = (money(result, each) for each in worst.loc[measure])
        figures.append((measure_name(measure), Cell(after, f"from {before}")))
    growth = lowest.loc["expected_value"] / result.positions[["before", "after"]].sum()
    before, after = (percent(each - 1) for each in growth)
    return Headlines([*figures, ("Expected return to the horizon", Cell(after, f"from {before}"))])


def _change(result: Rebalancing, line: tuple[float, ...]) -> list[str | Cell]:
    *_, before, after, low, high = line
    span = f"{money(result, low)} to {money(result, high)}" if high > low else ""
    change = f"{number(100 * (after / before - 1), 1, signed=True)}%" if before > 0 else ""
    return [money(result, before), Cell(money(result, after), span), change]


def _positions(result: Rebalancing, table: pd.DataFrame) -> Table:
    lots = "lots" in table
    rows = [
        [
            *(e.position, e.rating, *([number(e.lots)] if lots else []), number(e.weight, 2)),
            *(money(result, e.before), money(result, e.trade, signed=True), money(result, e.after)),
        ]
        for e in table.itertuples()
    ]
    rating = "Rating" * bool(table["rating"].any())
    heads = ("Position", rating, *["Lots"] * lots, "Weight", "Held now", "Buy (+) or sell (-)")
    return Table((*heads, "Held after"), rows, words=(0, 1))
