"""The sections of an analysis's report."""

from collections.abc import Mapping

import pandas as pd

from alm.jobs.analyse import shown
from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.labels import CASH
from alm.jobs.analyse.particulars import in_words
from alm.jobs.analyse.setup import AnalysisSetup
from alm.output import charts, fund_figures
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Points, Table, Text, section
from alm.output.formats import decimals, number
from alm.record import Background
from scenario_trees.analytics.figures import LIMITS
from scenario_trees.instruments.instrument import Asset
from scenario_trees.words import counted

_MOST_ROWS = 15
_MOST_OUTLIERS = 10
_YEARS_APART = 40
"""Later payments are shown together."""
_HEADLINES = ("market_value", "yield", "spread", "effective_duration")
_GROUPS = {
    "grade": "Rating",
    "band": "Maturity",
    "sector": "Sector",
    "kind": "Kind of bond",
    "issuer": "Issuer",
}


def background(setup: AnalysisSetup, fund: AnalysedFund) -> Background:
    implied = [e for e in setup.portfolio.bonds if getattr(e, "implied_spread", None) is not None]
    return Background(
        setup.market.as_of,
        (shown.holds(fund),),
        {"The market": setup.facts()},
        ("Method", "each payment discounted, with calls valued on a lattice"),
        seed=setup.seed,
        libraries=(),
        scale=shown.size(fund),
        assets=[Asset(e.id, e.issuer, e.rating, implied_spread=e.implied_spread) for e in implied],
    )


@section("figures", "The fund")
def headline(
    fund: AnalysedFund, index: AnalysedFund | None, variants: Mapping[str, fund_figures.Figures]
) -> Blocks:
    columns, scale = shown.sides(fund, index), shown.size(fund)
    alone = columns.get("Fund's bonds alone")

    def cell(key: str) -> Cell:
        own = fund_figures.shown(key, fund.whole[key], scale)
        other = fund_figures.shown(key, alone[key], scale) if alone else own
        return Cell(own, f"bonds alone {other}" * (other != own))

    yield Headlines({fund_figures.NAMES[key]: cell(key) for key in _HEADLINES})
    yield fund_figures.figure_table({**columns, **variants}, scale)
    words = f"The fund has {shown.holds(fund)}. Each figure is a mean by market value."
    if fund.cash:
        rate = fund_figures.shown("yield", fund.figures.cash_yield)
        words += f" Cash earns the curve's one-month rate, {rate}, and has no duration."
    yield Text(words, "small")
    yield from in_words(fund)


@section("key-rates", "Interest-rate risk")
def key_rates(fund: AnalysedFund, index: AnalysedFund | None) -> Blocks:
    if pd.isna(fund.worth):
        return
    named = {"Fund": fund, **({"Index": index} if index and pd.notna(index.worth) else {})}
    series = [(name, each.key_rates()["duration"]) for name, each in named.items()]
    colours, legend = (charts.BLUE, charts.GREY)[: len(series)], len(series) > 1
    figure = charts.bars(fund.figures.tenors, series, colours, "Years", 2, showlegend=legend)
    words = "The per cent of its value that is lost if zero rates rise by one point at that tenor."
    yield Chart("Key-rate durations", figure, words)
    yield shown.key_rate_table(fund, index)


@section("groups", "What it holds")
def groups(fund: AnalysedFund) -> Blocks:
    if pd.isna(fund.worth) or not fund.par.any():
        return
    yield Text(
        "Yield is to worst, and duration is effective. What the groups add sums to the fund's "
        "duration, and to its duration times spread (DTS).",
        "small",
    )
    for column, head in _GROUPS.items():
        table = fund.by(column)
        count = int((table[column] != CASH).sum())
        if count < 2 and column != "band":
            continue
        if column == "issuer" and count > _MOST_ROWS:
            yield Text(f"The largest {_MOST_ROWS} of {count:,} issuers", "heading")
            table = table[:_MOST_ROWS]
        elif count > 2 * _MOST_ROWS:
            yield Folded(f"By {head.lower()}: {count:,} groups", [shown.group_table(table, head)])
            continue
        else:
            yield Text(f"By {head.lower()}", "heading")
        yield shown.group_table(table, head)


@section("cash-flows", "Cash flows")
def cash_flows(fund: AnalysedFund) -> Blocks:
    flows, places = fund.cash_flows(), decimals(shown.size(fund))
    if flows.empty:
        return
    cut = fund.market.as_of.year + _YEARS_APART
    years = [str(each) if each < cut else "Later" for each in flows["year"]]
    flows = flows.drop(columns="year").groupby(pd.Series(years), sort=False).sum()
    series = [(name.capitalize(), flows[name]) for name in ("interest", "principal")]
    colours = charts.BLUE, charts.AMBER
    yield Chart(
        "Expected payments by calendar year",
        charts.bars([*flows.index], series, colours, "Amount", places, barmode="relative"),
        "Calls are weighted by their chances, floating coupons are at forward rates, and no issuer "
        "defaults. The first year runs from the valuation date.",
    )
    amounts = {k.capitalize(): [number(e, places) for e in own] for k, own in flows.items()}
    yield Folded("The amounts", [Table.by_column({"Year": flows.index, **amounts})])


@section("reconciliation", "Against the publisher")
def reconciled(found: pd.DataFrame | None, outliers: pd.DataFrame | None) -> Blocks:
    if found is None or outliers is None:
        return
    yield Text(
        "The file gives its publisher's own figures. The means are over the bonds that have both, "
        "without cash. An effective duration or a spread rests on the publisher's curve and model, "
        "so it need not match."
    )
    yield shown.reconciliation_table(found)
    yield from shown.reconciliation_remarks(found)
    for key, own in outliers.groupby("figure", sort=False):
        causes, top = own["cause"].value_counts(), own[:_MOST_OUTLIERS]
        columns = {
            "Bond": [*map(Cell, top["id"], top["issuer"])],
            "Weight": [fund_figures.shown("small_weight", each) for each in top["weight"]],
            "Ours": [fund_figures.shown(key, each) for each in top["ours"]],
            "Theirs": [fund_figures.shown(key, each) for each in top["published"]],
            "Likely cause": top["cause"],
        }
        blocks = [
            Points([f"{counted(count, 'bond')}: {cause}." for cause, count in causes.items()]),
            Table.by_column(columns, words=(0, 4)),
            Text("Those that move the mean most come first. outliers.csv has them all.", "small"),
        ]
        yield Folded(f"{shown.figure_name(key)}: {counted(len(own), 'outlier')}", blocks)


@section("holdings", "Holdings")
def largest(fund: AnalysedFund, bonds: pd.DataFrame) -> Blocks:
    if bonds.empty:
        return
    sizes = pd.Series(abs(fund.figures.exposure(fund.par)))
    top = bonds.loc[sizes.sort_values(ascending=False, kind="stable").index[: 2 * _MOST_ROWS]]
    terms = [fund.figures.securities[each].describe() for each in top.index]
    names = [
        own if issuer == own else f"{issuer}, {own}"
        for own, issuer in top[["id", "issuer"]].to_numpy()
    ]
    keys = {
        "Price": "clean_price",
        "Yield": "yield_to_worst",
        "Spread": "spread",
        "Modified": "modified_duration",
        "Effective": "effective_duration",
    }
    columns = {
        "Holding": [*map(Cell, names, terms)],
        "Rating": top["rating"],
        "Weight": [fund_figures.shown("small_weight", each) for each in top["weight"]],
        **{
            name: [fund_figures.shown(key, each) for each in top[key]] for name, key in keys.items()
        },
    }
    if len(top) < len(bonds):
        yield Text(f"The largest {len(top)} of {len(bonds):,}. bonds.csv has them all.", "small")
    yield Table.by_column(columns, words=(0, 1))


@section("conventions", "Conventions")
def conventions() -> Blocks:
    low, high = (f"{abs(each) * 100:g}" for each in LIMITS)
    rows = [
        (
            "Yield",
            "On each bond's own day count and frequency, with simple interest in its last period. "
            f"In a mean it counts as at most {low} points below the government's or {high} above.",
        ),
        ("Spread", "Option-adjusted, over the government zero curve, continuously compounded."),
        (
            "Modified duration",
            "To the date of the worst yield, or to the next reset of a floating coupon if sooner.",
        ),
        (
            "Effective duration, convexity",
            "For a parallel move in continuously compounded zero rates, with calls and floating "
            "coupons following it. Convexity is in years squared.",
        ),
        ("Spread duration", "For a move in the bond's spread. A government bond has none."),
    ]
    yield Table((), rows, words=(0, 1))
