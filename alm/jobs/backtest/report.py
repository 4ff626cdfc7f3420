"""A backtest's report: who tracked and who gained, what they held, and the risk that they ran."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from alm.jobs.backtest.comparison import (
    beyond_chance,
    performance_table,
    quoted,
    wealth_charts,
)
from alm.jobs.backtest.performance import EXACT, SLIGHT, START
from alm.jobs.backtest.setup import facts, horizon
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Points, Row, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import basis_points, level, percent
from alm.record import Background
from models.backtest.optimised import Optimised
from models.backtest.walk import BacktestSetup
from scenario_trees.calibration.history import INDEX, MONTHS
from scenario_trees.words import counted

SIGNIFICANT = 0.05
_FAR = 1.5
"""A realised CVaR this many times the ex-ante one is pointed out."""
_LINES = {
    "realised_loss": "Realised loss",
    "ex_ante_var": "Ex-ante VaR",
    "ex_ante_cvar": "Ex-ante CVaR",
}


def background(setup: BacktestSetup, status: str, decisions: pd.DataFrame) -> Background:
    history, solved = setup.history, int(decisions["status"].eq("optimal").sum())
    periods = counted(len(setup.places), f"{history.frequency} return")
    heading = f"{setup.dates[0]} to {setup.dates[-1]}", periods, f"{len(history.classes)} classes"
    policies = [(name, each.describe()) for name, each in setup.policies.items()]
    return Background(
        None,
        (*["Synthetic history"] * history.synthetic, *heading),
        {"The policies": policies, "The backtest": facts(setup)},
        ("Status", f"{status}; {solved:,} plans proved optimal"),
        seed=setup.forecast.seed,
        libraries=("highspy", "piqp"),
        scale=START,
    )


def brief(setup: BacktestSetup, policies: pd.DataFrame, risk: pd.DataFrame) -> Blocks:
    yield Text(f"{dict(facts(setup))['Period']}. Figures are for a year.")
    yield performance_table(policies)
    if not risk.empty:
        yield Text(f"Losses against the index over each plan's {horizon_words(setup)}:")
        yield risk_table(risk)


def risk_table(risk: pd.DataFrame) -> Table:
    heads = "Policy", "Realised VaR", "Realised CVaR", "Over ex ante", "Worst loss", "VaR breaches"
    return Table((*heads, "Coverage test"), [_risk(*each) for each in risk.iterrows()])


def horizon_words(setup: BacktestSetup) -> str:
    return counted(horizon(setup) * MONTHS[setup.history.frequency], "month")


def _risk(name: str, own: Any) -> Row:
    return (
        Cell(name, f"at {level(own.confidence)}"),
        Cell(basis_points(own.realised_var), f"{basis_points(own.ex_ante_var)} ex ante"),
        Cell(basis_points(own.realised_cvar), f"{basis_points(own.ex_ante_cvar)} ex ante"),
        "-" if math.isnan(own.cvar_ratio) else f"{own.cvar_ratio:.2f}x",
        basis_points(own.worst_loss),
        Cell(f"{own.breaches:.0f}", f"of {own.tested:.0f}; {own.expected:.1f} expected"),
        _verdict(own),
    )


def _verdict(risk: Any) -> Cell:
    few = risk["p_too_few"] < SIGNIFICANT
    p = risk["p_too_few" if few else "p_too_many"]
    shown = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    if p >= SIGNIFICANT:
        return Cell("Not rejected", shown)
    if few:
        return Cell("Too few", shown, "unclear")
    if risk["worst_breach"] < SLIGHT:
        return Cell("Too many", f"{shown}; each under 1bp", "unclear")
    return Cell("Too many", shown, "fails")


@section("outcome", "Outcome")
def outcome(table: pd.DataFrame, risk: pd.DataFrame, index: Mapping[str, float]) -> Blocks:
    lead, points = f"The index returned {percent(index['annual_return'])} a year.", list[str]()
    if table["tracking_error"].notna().all():
        least = table["tracking_error"].min()
        closest = quoted(table.index[table["tracking_error"] < least + EXACT])
        lead += f" {closest} followed it most closely, with a tracking error of "
        lead += f"{basis_points(least)} a year."
        points += beyond_chance(table)
    if names := [name for name, own in risk.iterrows() if _understated(own)]:
        points.append(f"Realised risk was well above the ex-ante figure for {quoted(names)}.")
    yield Text(lead, "lead")
    if points:
        yield Points(points)
    caption = (
        "All but the drawdown are for a year, and after costs unless they say otherwise. Under "
        "each excess return is its 95% interval, which does not allow for picking the best of "
        "several policies. Turnover counts purchases and sales. 100bp is 1%. The index's own "
        f"largest fall was {percent(index['drawdown'], 1)}."
    )
    yield from (performance_table(table), Text(caption, "small"))


def _understated(risk: Any) -> bool:
    often = risk.p_too_many < SIGNIFICANT and risk.worst_breach >= SLIGHT
    ex_ante = risk.ex_ante_cvar  # An expected gain is a negative loss.
    return often or risk.realised_cvar > max(_FAR * ex_ante, ex_ante) + SLIGHT


@section("paths", "Against the index")
def paths(wealth: pd.DataFrame, frequency: str) -> Blocks:
    yield from wealth_charts(wealth)
    yield from (Text("Year by year", "heading"), yearly_table(wealth, frequency))
    yield Text("The index's return, and each policy's less the index's, after costs.", "small")


def yearly_table(wealth: pd.DataFrame, frequency: str) -> Table:
    """A part of a year is not scaled up to a whole one."""
    rows: list[Row] = []
    growths = (wealth / wealth.shift()).iloc[1:]
    for year, own in growths.groupby(lambda day: day.year):
        grown, span = own.prod(), len(own) * MONTHS[frequency]
        leads = (basis_points(e - grown[INDEX], signed=True) for e in grown.drop(INDEX))
        label = f"{year}" if span == 12 else f"{year} ({counted(span, 'month')})"
        rows.append((label, percent(grown[INDEX] - 1), *leads))
    return Table(("Year", "Index", *wealth.columns.drop(INDEX)), rows)


@section("risk", "Ex-ante and realised risk")
def ex_ante_risk(setup: BacktestSetup, risk: pd.DataFrame, decisions: pd.DataFrame) -> Blocks:
    if not any(isinstance(each, Optimised) for each in setup.policies.values()):
        return
    periods, span = horizon(setup), horizon_words(setup)
    if risk.empty:
        yield Text(f"No plan's horizon of {span} passed in the backtest, so none can be tested.")
        return
    yield Text(
        f"Each plan said how far the fund might fall behind the index in {span}. "
        "The realised loss is what the fund then lost against it, with all its later trades "
        "and costs. Each ex-ante figure here is the average over the dates. If the model "
        "is right, realised CVaR over ex ante is near 1."
    )
    apart = math.ceil(risk["tested"].max() / periods)
    weak = 'With so few, "not rejected" is weak evidence, and the realised CVaR is rough.'
    caption = f"Horizons overlap, so one bad period can breach {periods} of them, and the test "
    caption += f"allows for that. Only {apart} of them would fit end to end. {weak * (apart < 60)}"
    yield from (risk_table(risk), Text(caption, "small"))
    for name in risk.index:
        own = decisions[decisions["policy"] == name].set_index("date")
        lines = own[[*_LINES]].rename(columns=_LINES)
        lines["VaR breached"] = own["realised_loss"].where(own["breach"] == 1)
        up = axis(f"Loss in the next {span}", PERCENT)
        yield Chart(name, charts.through_time(lines, up, marks="VaR breached", height=250))


@section("allocation", "Allocation")
def allocations(tables: Mapping[str, pd.DataFrame]) -> Blocks:
    yield Text("Each policy's holdings by rating, after each date's trades.")
    yield from (Chart(name, charts.shares_through_time(each)) for name, each in tables.items())
