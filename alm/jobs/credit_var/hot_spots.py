"""Who causes a portfolio's credit risk: issuers, ratings and sectors."""

import pandas as pd

from alm.jobs.credit_var.view import RiskView
from alm.output import charts
from alm.output.blocks import Blocks, Chart, Row, Section, Table, Text, section
from alm.output.formats import level, percent

_MOST_ROWS = 15


@section("issuers", "Hot spots")
def issuers(risk: RiskView) -> Blocks:
    yield Text(
        f"Each issuer's part of the {level(risk.leading.confidence)} expected shortfall is its own "
        "average loss in the portfolio's worst outcomes. The parts add up to the whole. An issuer "
        "whose share of the risk is well above its share of the value is a hot spot."
        + " One issuer's part is less precise than the total."
        * risk.scenarios.sampled
        + " Shares are of the net totals. A short position has a negative share of the value, and "
        "a hedge has a negative share of the risk. A swap's exposure is its value." * risk.signed
    )
    yield _table(risk, "issuer")


def groups(risk: RiskView) -> Section:
    kinds = ("rating", "sector")[: 1 + any(bond.sector for bond in risk.scenarios.exposures.bonds)]
    return Section("groups", f"By {' and '.join(kinds)}", [_table(risk, by) for by in kinds])


@section("marginal", "Marginal risk")
def marginal(risk: RiskView) -> Blocks:
    table = risk.contributions("issuer").query("exposure > 0 and standalone_std > 0")
    swaps = [row.name for row in risk.scenarios.exposures.rows if row.by_notional]
    table = table[~table["issuer"].isin(swaps)]
    if len(table) < 2:
        return
    found = dict(list(table.groupby("rating")))
    rated = [(e, found[e]) for e in risk.contributions("rating")["rating"] if e in found]
    points = [(name, e["exposure"], e["marginal_std"] / e["exposure"]) for name, e in rated]
    labels = [each["issuer"] for _, each in rated]
    yield Chart(
        "Each issuer's marginal risk against its size",
        charts.scatter(points, labels, "Exposure", "Marginal risk, as a share of exposure"),
        "Marginal risk is the fall in the portfolio's standard deviation if the issuer were left "
        "out. Issuers that are both high and far to the right add the most."
        + " Swaps, and issuers that are net short, are left out."
        * risk.signed,
    )


def _table(risk: RiskView, by: str) -> Table:
    """The first rows, the rest together, and the total."""
    table, labels = risk.ranked(by), ["issuer", "rating"] if by == "issuer" else [by]
    amounts = table[["exposure", "expected_loss", "part"]]
    whole, shown = amounts.sum(), len(table) if by == "rating" else _MOST_ROWS

    # A total that is only rounding error, as in a hedged or riskless book, has no shares. Nor
    # has one below zero, of which a short position's share would look like a long one's.
    least = 1e-9 * risk.size

    def row(names: list[str], own: pd.Series) -> Row:
        exposure, loss, shortfall = (risk.money(each) for each in own)
        value, _, part = (
            percent(each / total, 1) if total > least else ""
            for each, total in zip(own, whole, strict=True)
        )
        return [*names, *[""] * (len(labels) - len(names)), exposure, value, loss, shortfall, part]

    rows = [row(list(table.loc[at, labels]), amounts.loc[at]) for at in table.index[:shown]]
    if rest := len(table[shown:]):
        rows.append(row([f"{rest:,} more"], amounts[shown:].sum()))
    tail = f"{level(risk.leading.confidence)} expected shortfall"
    heads = (*map(str.capitalize, labels), "Exposure", "Share of value", "Expected loss", tail)
    rows.append(row(["Total"], whole))
    return Table((*heads, "Share of risk"), rows, range(len(labels)), total=True)
