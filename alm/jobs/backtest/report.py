"""A backtest's report: who tracked and who gained, what they held, and the risk that they ran."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from alm.jobs.backtest.setup import facts, horizon
from alm.jobs.backtest.tables import SLIGHT, START
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Points, Row, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import basis_points, level, number, percent
from alm.record import Background
from models.backtest.optimised import Optimised
from models.backtest.statistics import drawdowns
from models.backtest.walk import FAILURES, BacktestSetup
from scenario_trees.calibration.history import INDEX, MONTHS
from scenario_trees.words import counted

SIGNIFICANT = 0.05
_FAR = 1.5
"""A realised CVaR this many times the ex-ante one is pointed out."""
_EXACT = 5e-6
"""A smaller tracking error shows as 0.0bp, and a ratio to it would mean nothing."""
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


def performance_table(policies: pd.DataFrame) -> Table:
    heads = "Policy", "Excess return", "Tracking error", "Information ratio", "Turnover"
    return Table((*heads, "Drawdown against index"), [_policy(*e) for e in policies.iterrows()])


def risk_table(risk: pd.DataFrame) -> Table:
    heads = "Policy", "Realised VaR", "Realised CVaR", "Over ex ante", "Worst loss", "VaR breaches"
    return Table((*heads, "Coverage test"), [_risk(*each) for each in risk.iterrows()])


def horizon_words(setup: BacktestSetup) -> str:
    return counted(horizon(setup) * MONTHS[setup.history.frequency], "month")


def _policy(name: str, own: Any) -> Row:
    ends = (basis_points(own[f"excess_return_{end}"], signed=True) for end in ("low", "high"))
    tone, failed = "holds" if _beat(own) else "fails" if _trailed(own) else "", int(own.fallbacks)
    before = f"{basis_points(own.tracking_error_before_costs)} before costs"
    return (
        Cell(name, f"no plan on {counted(failed, 'date')}", "fails") if failed else name,
        Cell(basis_points(own.excess_return, signed=True), " to ".join(ends), tone),
        Cell(basis_points(own.tracking_error), before),
        number(own.information_ratio, 2) if own.tracking_error >= _EXACT else "-",
        Cell(percent(own.turnover, 0), f"costing {basis_points(own.yearly_cost)}"),
        Cell(percent(own.relative_drawdown), f"{percent(own.drawdown, 1)} outright"),
    )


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


def _beat(policies: Any) -> Any:
    return (policies["excess_return_low"] > 0) & (policies["excess_return"] > SLIGHT)


def _trailed(policies: Any) -> Any:
    return (policies["excess_return_high"] < 0) & (policies["excess_return"] < -SLIGHT)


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


def _quoted(names: Iterable[object]) -> str:
    *most, last = (f'"{name}"' for name in names)
    return f"{', '.join(most)} and {last}" if most else last


@section("outcome", "Outcome")
def outcome(table: pd.DataFrame, risk: pd.DataFrame, index: Mapping[str, float]) -> Blocks:
    lead, points = f"The index returned {percent(index['annual_return'])} a year.", []
    if table["tracking_error"].notna().all():
        least = table["tracking_error"].min()
        closest = _quoted(table.index[table["tracking_error"] < least + _EXACT])
        lead += f" {closest} followed it most closely, with a tracking error of "
        lead += f"{basis_points(least)} a year."
        sure = {"beat": table.index[_beat(table)], "trailed": table.index[_trailed(table)]}
        for verb, names in sure.items():
            who = _quoted(names) if len(names) else "No policy"
            if len(names) or verb == "beat":
                points.append(f"{who} {verb} it after costs by more than chance readily explains.")
    if names := [name for name, own in risk.iterrows() if _understated(own)]:
        points.append(f"Realised risk was well above the ex-ante figure for {_quoted(names)}.")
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
    relative = wealth.drop(columns=INDEX).div(wealth[INDEX], axis=0)
    yield Chart("The fund and the index", charts.through_time(wealth, axis("From 100"), INDEX))
    lead = charts.through_time(relative - 1, axis("Lead", PERCENT))
    caption = "The fund's value over the index's, less one, after costs."
    yield Chart("Ahead of or behind the index", lead, caption)
    falls, up = -relative.apply(drawdowns, raw=True), axis("Fall from the greatest lead", PERCENT)
    yield Chart("Drawdown against the index", charts.through_time(falls, up))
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


@section("fallbacks", "Dates with no plan")
def fallbacks(decisions: pd.DataFrame) -> Blocks:
    failed = decisions[decisions["status"].isin(FAILURES)]
    if rows := [(str(each.date.date()), each.policy, each.reason) for each in failed.itertuples()]:
        table = Table(("Date", "Policy", "Why, and what was done"), rows, words=(1, 2))
        yield Text("These dates count in every figure above, but they have no ex-ante risk.")
        yield table if len(rows) <= 8 else Folded(f"All {len(rows):,}", [table])


@section("allocation", "Allocation")
def allocations(tables: Mapping[str, pd.DataFrame]) -> Blocks:
    yield Text("Each policy's holdings by rating, after each date's trades.")
    yield from (Chart(name, charts.shares_through_time(each)) for name, each in tables.items())
