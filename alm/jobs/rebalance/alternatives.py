"""Other choices beside a rebalancing: single hedges, other thresholds, and the frontier."""

import pandas as pd

from alm.jobs.rebalance.hedging import Hedging
from alm.jobs.rebalance.view import RebalanceView, measure_name
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import number, percent, shares
from models.rebalancing.frontiers import EFFICIENT

_PROFILES = 2
_OWN = "These figures are in sample"
_UNROUNDED = "These portfolios are in fractions of par, without the lots and least sizes."


@section("hedges", "Hot spots and best hedges")
def hedges(result: RebalanceView, terms: Hedging, table: pd.DataFrame) -> Blocks:
    if not len(table):
        return
    name, agency = terms.name, next(iter(result.book.tables))
    yield Text(
        f"The current portfolio's {name} is {result.money(table['risk_today'][0])}. A position's "
        f"best hedge is the weight, from {terms.bounds[0]:g} to {terms.bounds[1]:g}, that makes it "
        "least with every other position unchanged. A negative weight is a short position. The "
        "hedges ignore the bounds and limits, and do not add up. "
        + "Each counts its dealing cost. " * result.book.terms.costs_given
        + _OWN
        + (f", under {agency}." if agency else ".")
    )
    best = [Cell(number(e.best_hedge, 2), "at the bound" * e.at_bound) for e in table.itertuples()]
    columns = {
        "Position": table["position"],
        "Share of expected loss": shares(table["expected_loss_share"]),
        "Share of CVaR": shares(table["cvar_share"]),
        "Best hedge": best,
        "Smoothed": [number(each, 2) for each in table["smoothed_hedge"]],
        f"{name}, hedged": map(result.money, table["risk_hedged"]),
        "Reduction": shares(table["reduction"]),
    }
    yield Table.by_column(columns)
    for e in table[:_PROFILES].itertuples():
        found = terms.profile(e.position)
        lines = [(key.capitalize(), found["weight"], found[key]) for key in ("exact", "smoothed")]
        marks = [("Current", [1], [e.risk_today]), ("Best hedge", [e.best_hedge], [e.risk_hedged])]
        figure = charts.lines(lines, marks, axis("Weight"), axis(name))
        yield Chart(f"Trade risk profile: {e.position}", figure)


@section("turnover", "What turnover buys")
def turnover(result: RebalanceView, table: pd.DataFrame | None) -> Blocks:
    if table is None:
        return
    tested, solved = table["out_of_sample"].notna().any(), table.dropna(subset="objective")
    yield Text(
        "Each row is the best portfolio within a limit on purchases plus sales, with the other "
        "limits as they are. The return and the CVaR are in sample."
    )
    if len(solved) > 1:
        keys = {"In sample": "objective"} | ({"Out of sample": "out_of_sample"} if tested else {})
        ordered = solved.sort_values("turnover")
        lines = [(name, ordered["turnover"], ordered[key]) for name, key in keys.items()]
        marks = [("These trades", [result.totals.turnover], [result.objective])]
        figure = charts.lines(lines, marks, axis("Turnover", PERCENT), axis("Objective"))
        yield Chart("The objective against turnover", figure)
    yield turnover_table(result, table)
    yield from _unrounded(result)


def turnover_table(result: RebalanceView, table: pd.DataFrame) -> Table:
    def figures(key: str, measure: str = "") -> list[str]:
        return ["-" if pd.isna(e) else result.figure(measure, e) for e in table[key]]

    tail = f"cvar_{result.levels[0]}"
    columns = {
        "Most turnover": shares(table["max_turnover"]),
        "Turnover": shares(table["turnover"], missing="too little"),
        "Costs": figures("transaction_costs"),
        "Objective": figures("objective", "objective"),
        "Out of sample": figures("out_of_sample", "objective"),
        measure_name(tail): figures(tail),
        "Return": shares(table["return"], 2, "-"),
    }
    return Table.by_column(columns)


@section("sweep", "Thresholds")
def sweep(result: RebalanceView, table: pd.DataFrame | None) -> Blocks:
    if table is not None:
        yield Text(f"A low threshold favours expected loss, and a high one the far tail. {_OWN}.")
        yield _figures(result, table, "Threshold", [*map(result.money, table["threshold"])])
        yield from _unrounded(result)


@section("frontier", "Frontier")
def frontier(result: RebalanceView, table: pd.DataFrame | None) -> Blocks:
    if table is not None:
        yield from (_appetites if "tau" in table else _returns)(result, table)
        yield from _unrounded(result)


def _unrounded(result: RebalanceView) -> Blocks:
    if result.book.terms.dealing:
        yield Text(_UNROUNDED, "small")


def _returns(result: RebalanceView, table: pd.DataFrame) -> Blocks:
    table = table.replace({"portfolio": {"today": "current"}})
    table["label"] = table["return"].map(percent) + ": " + table["portfolio"]
    efficient = table[table["portfolio"] == EFFICIENT]
    named = table.drop(index=efficient.index)
    line = [("Best at each return", efficient["objective"], efficient["return"])]
    marks = [(n.capitalize(), e["objective"], e["return"]) for n, e in named.groupby("portfolio")]
    up = axis(f"{result.mandate.growth.name.capitalize()}, a year", PERCENT)
    words = (
        '"Same return" is the least risk that earns what the current portfolio does, and "same '
        f'risk" the most return for the current risk. {_OWN}.'
    )
    yield Chart("Risk and return", charts.lines(line, marks, axis("Objective"), up), words)
    yield _figures(result, named, "Return", named["label"])
    yield Folded("Every point", [_figures(result, efficient, "Return", efficient["label"])])


def _appetites(result: RebalanceView, table: pd.DataFrame) -> Blocks:
    (_, robust), *trusting = table.groupby("trusting", sort=False)
    line = [("Allowing for every agency", robust["credit_var"], robust["expected_value"])]
    marks = [(f"Trusting {name}", e["credit_var"], e["expected_value"]) for name, e in trusting]
    axes = axis("Credit VaR, worst agency"), axis("Expected value, worst agency")
    words = f"Each point is the best portfolio at one appetite for risk, tau. {_OWN}."
    yield Chart("Risk and value", charts.lines(line, marks, *axes, size=7), words)
    rows = []
    for name, own in trusting:
        hidden = own["credit_var"] - own["believed_var"]
        worse = robust["objective"].to_numpy() - own["objective"].to_numpy()
        figures = hidden.mean(), hidden.max(), worse.mean(), worse.max()
        rows.append([name, *map(result.money, figures)])
    if rows:
        heads = "VaR understated by: mean", "Most", "Objective lost: mean", "Most"
        yield Text("What trusting one agency would have risked", "heading")
        yield Table(("Trusting only", *heads), rows)
    points = robust[["tau", "credit_var", "expected_value", "objective"]].to_numpy()
    rows = [[f"{tau:g}", *map(result.money, rest)] for tau, *rest in points]
    yield Folded("Every point", [Table(("Tau", "Credit VaR", "Expected value", "Objective"), rows)])


def _figures(result: RebalanceView, table: pd.DataFrame, head: str, labels: list[str]) -> Table:
    tails = [f"{kind}_{level}" for level in result.levels[-2:] for kind in ("var", "cvar")]
    keys = "objective", "expected_loss", "std", *tails
    columns = {measure_name(key): [result.figure(key, e) for e in table[key]] for key in keys}
    return Table.by_column({head: labels, **columns})
