"""Other choices beside a rebalancing: single hedges, other thresholds, and the frontier."""

import pandas as pd

from alm.jobs.rebalance.hedging import Hedging
from alm.jobs.rebalance.view import RebalanceView, measure_name
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Row, Section, Table, Text
from alm.output.formats import number, percent
from models.rebalancing.frontiers import EFFICIENT

_PROFILES = 2
_OWN = "These figures are in sample"


def hedges(result: RebalanceView, terms: Hedging, table: pd.DataFrame) -> Section | None:
    if not len(table):
        return None
    rows: list[Row] = [
        (
            e.position,
            *(_share(each) for each in (e.expected_loss_share, e.cvar_share)),
            Cell(number(e.best_hedge, 2), "at the bound" * e.at_bound),
            number(e.smoothed_hedge, 2),
            result.money(e.risk_hedged),
            _share(e.reduction),
        )
        for e in table.itertuples()
    ]
    name, agency = terms.name, next(iter(result.book.tables))
    words = (
        f"The current portfolio's {name} is {result.money(table['risk_today'][0])}. A position's "
        f"best hedge is the weight, from {terms.bounds[0]:g} to {terms.bounds[1]:g}, that makes it "
        "least with every other position unchanged. A negative weight is a short position. The "
        f"hedges ignore the bounds and limits, and do not add up. {_OWN}"
        + (f", under {agency}." if agency else ".")
    )
    heads = ("Position", "Share of expected loss", "Share of CVaR", "Best hedge", "Smoothed")
    blocks: list[Block] = [Text(words), Table((*heads, f"{name}, hedged", "Reduction"), rows)]
    for e in table[:_PROFILES].itertuples():
        found = terms.profile(e.position)
        lines = [
            (kind.capitalize(), found["weight"], found[kind]) for kind in ("exact", "smoothed")
        ]
        marks = [("Current", [1], [e.risk_today]), ("Best hedge", [e.best_hedge], [e.risk_hedged])]
        figure = charts.lines(lines, marks, ("Weight", charts.AMOUNT), (name, charts.AMOUNT))
        blocks.append(Chart(f"Trade risk profile: {e.position}", figure))
    return Section("hedges", "Hot spots and best hedges", blocks)


def sweep(result: RebalanceView, table: pd.DataFrame | None) -> Section | None:
    if table is None:
        return None
    words = f"A low threshold favours expected loss, and a high one the far tail. {_OWN}."
    labels = [result.money(each) for each in table["threshold"]]
    return Section(
        "sweep", "Thresholds", [Text(words), _figures(result, table, "Threshold", labels)]
    )


def frontier(result: RebalanceView, table: pd.DataFrame | None) -> Section | None:
    if table is None:
        return None
    return Section(
        "frontier", "Frontier", (_appetites if "tau" in table else _returns)(result, table)
    )


def _returns(result: RebalanceView, table: pd.DataFrame) -> list[Block]:
    table = table.replace({"portfolio": {"today": "current"}})
    efficient = table[table["portfolio"] == EFFICIENT]
    named = table.drop(index=efficient.index)
    line = [("Best at each return", efficient["objective"], efficient["return"])]
    marks = [
        (str(n).capitalize(), e["objective"], e["return"]) for n, e in named.groupby("portfolio")
    ]
    up = result.mandate.growth.name.capitalize() + ", a year"
    words = (
        '"Same return" is the least risk that earns what the current portfolio does, and "same '
        f'risk" the most return for the current risk. {_OWN}.'
    )

    def listed(rows: pd.DataFrame) -> Table:
        pairs = zip(rows["portfolio"], rows["return"], strict=True)
        return _figures(result, rows, "Return", [f"{percent(r)}: {name}" for name, r in pairs])

    figure = charts.lines(line, marks, ("Objective", charts.AMOUNT), (up, charts.PERCENT))
    return [
        Chart("Risk and return", figure, words),
        listed(named),
        Folded("Every point", [listed(efficient)]),
    ]


def _appetites(result: RebalanceView, table: pd.DataFrame) -> list[Block]:
    groups = list(table.groupby("trusting", sort=False))
    robust, points = groups[0][1], ["credit_var", "expected_value"]
    line = [("Allowing for every agency", robust["credit_var"], robust["expected_value"])]
    marks = [
        (f"Trusting {name}", rows["credit_var"], rows["expected_value"])
        for name, rows in groups[1:]
    ]
    axes = (
        ("Credit VaR, worst agency", charts.AMOUNT),
        ("Expected value, worst agency", charts.AMOUNT),
    )
    words = f"Each point is the best portfolio at one appetite for risk, tau. {_OWN}."
    blocks: list[Block] = [Chart("Risk and value", charts.lines(line, marks, *axes, size=7), words)]
    rows = []
    for name, own in groups[1:]:
        hidden = own["credit_var"] - own["believed_var"]
        worse = robust["objective"].to_numpy() - own["objective"].to_numpy()
        figures = hidden.mean(), hidden.max(), worse.mean(), worse.max()
        rows.append([str(name), *(result.money(each) for each in figures)])
    if rows:
        heads = "VaR understated by: mean", "Most", "Objective lost: mean", "Most"
        blocks.append(Text("What trusting one agency would have risked", "heading"))
        blocks.append(Table(("Trusting only", *heads), rows))
    listed = [
        [f"{tau:g}", *(result.money(each) for each in rest)]
        for tau, *rest in robust[["tau", *points, "objective"]].itertuples(index=False)
    ]
    table_of_all = Table(("Tau", "Credit VaR", "Expected value", "Objective"), listed)
    return [*blocks, Folded("Every point", [table_of_all])]


def _figures(result: RebalanceView, table: pd.DataFrame, head: str, labels: list[str]) -> Table:
    levels = result.levels[-2:]
    tails = [f"{kind}_{level}" for level in levels for kind in ("var", "cvar")]
    columns = ["objective", "expected_loss", "std", *tails]
    rows = [
        [label, *map(result.figure, columns, figures)]
        for label, figures in zip(labels, table[columns].to_numpy(), strict=True)
    ]
    return Table((head, *map(measure_name, columns)), rows)


def _share(share: float) -> str:
    return "" if share != share else percent(share, 1)
