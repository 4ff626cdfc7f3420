"""Who causes a portfolio's credit risk: issuers, ratings and sectors."""

import pandas as pd

from alm.jobs.credit_var.credit_losses import leading_tail, level, money
from alm.jobs.credit_var.result import CreditVaR
from alm.output import charts
from alm.output.blocks import Block, Chart, Row, Section, Table, Text
from alm.output.formats import percent

_MOST_ROWS = 15


def issuers(risk: CreditVaR) -> Section:
    table = _ranked(risk, "issuer")
    words = (
        f"Each issuer's part of the {level(leading_tail(risk))} expected shortfall is its own "
        "average loss in the portfolio's worst outcomes. The parts add up to the whole. An issuer "
        "whose share of the risk is well above its share of the value is a hot spot."
    )
    sampled = " One issuer's part is less precise than the total." * risk._scenarios.sampled
    return Section("issuers", "Hot spots", [Text(words + sampled), _table(risk, table, "issuer")])


def groups(risk: CreditVaR) -> Section:
    blocks: list[Block] = [_table(risk, risk.contributions("rating"), "rating")]
    if any(bond.sector for bond in risk._scenarios.exposures.bonds):
        blocks.append(_table(risk, _ranked(risk, "sector"), "sector"))
    return Section("groups", "By rating" + " and sector" * (len(blocks) > 1), blocks)


def marginal(risk: CreditVaR) -> Section | None:
    table = risk.contributions().query("exposure > 0 and standalone_std > 0")
    if len(table) < 2:
        return None
    points = [
        (rating, list(rows["issuer"]), rows["exposure"], rows["marginal_std"] / rows["exposure"])
        for rating in risk.contributions("rating")["rating"]
        if len(rows := table[table["rating"] == rating])
    ]
    chart = Chart(
        "Each issuer's marginal risk against its size",
        charts.scatter(points, "Exposure", "Marginal risk, as a share of exposure"),
        "Marginal risk is the fall in the portfolio's standard deviation if the issuer were left "
        "out. Issuers that are both high and far to the right add the most.",
    )
    return Section("marginal", "Marginal risk", [chart])


def _column(risk: CreditVaR) -> str:
    return f"expected_shortfall_{leading_tail(risk).confidence}"


def _ranked(risk: CreditVaR, by: str) -> pd.DataFrame:
    return risk.contributions(by).sort_values(_column(risk), ascending=False, kind="stable")


def _table(risk: CreditVaR, table: pd.DataFrame, by: str) -> Table:
    """The first rows, the rest together, and the total."""
    labels = ["issuer", "rating"] if by == "issuer" else [by]
    amounts = table[["exposure", "expected_loss", _column(risk)]]
    whole, shown = amounts.sum(), len(table) if by == "rating" else _MOST_ROWS

    # A total that is only rounding error, as in a hedged or riskless book, has no shares.
    least = 1e-9 * table["exposure"].abs().sum()

    def row(names: list[str], own: pd.Series) -> Row:
        exposure, loss, shortfall = (money(risk, each) for each in own)
        value, _, part = (
            percent(each / total, 1) if abs(total) > least else ""
            for each, total in zip(own, whole, strict=True)
        )
        return [*names, *[""] * (len(labels) - len(names)), exposure, value, loss, shortfall, part]

    rows = [row(list(table.loc[at, labels]), amounts.loc[at]) for at in table.index[:shown]]
    if rest := len(table[shown:]):
        rows.append(row([f"{rest:,} more"], amounts[shown:].sum()))
    tail = f"{level(leading_tail(risk))} expected shortfall"
    heads = (*map(str.capitalize, labels), "Exposure", "Share of value", "Expected loss", tail)
    return Table(
        (*heads, "Share of risk"), [*rows, row(["Total"], whole)], range(len(labels)), total=True
    )
