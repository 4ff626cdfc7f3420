"""A backtest's report: who tracked and who gained, what they held, and whether promises held."""

import math
from collections.abc import Iterable
from typing import Any

from alm.jobs.backtest.result import Backtest
from alm.jobs.backtest.setup import facts, horizon
from alm.output import charts, closing
from alm.output.blocks import Block, Cell, Chart, Folded, Points, Row, Section, Table, Text
from alm.output.formats import basis_points, number, percent
from alm.output.page import render_page
from models.backtest.optimised import Optimised
from models.backtest.statistics import drawdowns
from models.backtest.walk import FAILURES
from scenario_trees.calibration.history import INDEX, MONTHS
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import LADDER
from scenario_trees.words import counted

SIGNIFICANT = 0.05
_FAR = 1.5
"""A realised CVaR this many times the promised one is pointed out."""
_SLIGHT = 1e-4
"""Any trade's cost trails an exact copy of the index, and breaks a promise of no loss at all. Up to
this, that is no alarm."""
_EXACT = 5e-6
"""A smaller tracking error shows as 0.0bp, and a ratio to it would mean nothing."""


def render(result: Backtest) -> bytes:
    course, summary = result._course, result.summary
    policies = [(name, each.describe()) for name, each in course.policies.items()]
    groups = {"The policies": policies, "The backtest": facts(course)}
    solved = int(result.decisions["status"].eq("optimal").sum())
    sections = (
        _outcome(result),
        _paths(result),
        _promises(result),
        _fallbacks(result),
        _allocations(result),
        _estimates(result),
        closing.assumptions(groups, result.notes, {}),
        closing.record(summary, ("Status", f"{result.status}; {solved:,} plans proved optimal")),
    )
    heading = ["Synthetic history"] * course.history.synthetic + [
        f"{summary['start']} to {summary['end']}",
        counted(summary["periods"], f"{course.history.frequency} return"),
        f"{len(course.history.classes)} classes",
    ]
    notes = {result._record.name: result.notes}
    return render_page(result._record.title, heading, notes, [each for each in sections if each])


def performance_table(result: Backtest) -> Table:
    rows: list[Row] = []
    for name, own in result.policies.iterrows():
        ends = (basis_points(own[f"excess_return_{end}"], signed=True) for end in ("low", "high"))
        tone = "holds" if _beat(own) else "fails" if _trailed(own) else ""
        before = f"{basis_points(own['tracking_error_before_costs'])} before costs"
        ratio, failed = own["information_ratio"], int(own["fallbacks"])
        rows.append(
            (
                Cell(name, f"no plan on {counted(failed, 'date')}", "fails") if failed else name,
                Cell(basis_points(own["excess_return"], signed=True), " to ".join(ends), tone),
                Cell(basis_points(own["tracking_error"]), before),
                number(ratio, 2) if own["tracking_error"] >= _EXACT else "-",
                Cell(percent(own["turnover"], 0), f"costing {basis_points(own['yearly_cost'])}"),
                Cell(percent(own["relative_drawdown"]), f"{percent(own['drawdown'], 1)} outright"),
            )
        )
    heads = (
        "Excess return",
        "Tracking error",
        "Information ratio",
        "Turnover",
        "Drawdown against index",
    )
    return Table(("Policy", *heads), rows)


def risk_table(result: Backtest) -> Table:
    rows: list[Row] = []
    for name, own in result.risk.iterrows():
        count = f"of {own['tested']:.0f}; {own['expected']:.1f} expected"
        rows.append(
            (
                Cell(name, f"at {own['confidence'] * 100:g}%"),
                *(
                    Cell(
                        basis_points(own[f"realised_{e}"]),
                        f"{basis_points(own[f'promised_{e}'])} promised",
                    )
                    for e in ("var", "cvar")
                ),
                basis_points(own["worst_loss"]),
                Cell(f"{own['breaches']:.0f}", count),
                _verdict(own),
            )
        )
    heads = "Policy", "Realised VaR", "Realised CVaR", "Worst loss", "VaR breaches", "Coverage test"
    return Table(heads, rows)


def horizon_words(result: Backtest) -> str:
    course = result._course
    return counted(horizon(course) * MONTHS[course.history.frequency], "month")


def _beat(policies: Any) -> Any:
    return (policies["excess_return_low"] > 0) & (policies["excess_return"] > _SLIGHT)


def _trailed(policies: Any) -> Any:
    return (policies["excess_return_high"] < 0) & (policies["excess_return"] < -_SLIGHT)


def _verdict(risk: Any) -> Cell:
    few = risk["p_too_few"] < SIGNIFICANT
    p = risk["p_too_few" if few else "p_too_many"]
    shown = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    if p >= SIGNIFICANT:
        return Cell("Not rejected", shown)
    if few:
        return Cell("Too few", shown, "unclear")
    if risk["worst_breach"] < _SLIGHT:
        return Cell("Too many", f"{shown}; each under 1bp", "unclear")
    return Cell("Too many", shown, "fails")


def _quoted(names: Iterable[object]) -> str:
    *most, last = (f'"{name}"' for name in names)
    return f"{', '.join(most)} and {last}" if most else last


def _outcome(result: Backtest) -> Section:
    table, index, understated = result.policies, result.summary["index"], []
    points = []
    words = [f"The index returned {percent(index['annual_return'])} a year."]
    if table["tracking_error"].notna().all():
        least = table["tracking_error"].min()
        closest = table.index[table["tracking_error"] < least + _EXACT]
        words.append(
            f"{_quoted(closest)} followed it most closely, with a tracking error of "
            f"{basis_points(least)} a year."
        )
        sure = {"beat": table.index[_beat(table)], "trailed": table.index[_trailed(table)]}
        for verb, names in sure.items():
            who = _quoted(names) if len(names) else "No policy"
            if len(names) or verb == "beat":
                points.append(f"{who} {verb} it after costs by more than chance readily explains.")
    for name, own in result.risk.iterrows():
        often = own["p_too_many"] < SIGNIFICANT and own["worst_breach"] >= _SLIGHT
        promised = own["promised_cvar"]  # A promised gain is a negative loss.
        if often or own["realised_cvar"] > max(_FAR * promised, promised) + _SLIGHT:
            understated.append(name)
    if understated:
        points.append(f"Risk was well above what was promised for {_quoted(understated)}.")
    caption = (
        "All but the drawdown are for a year, and after costs unless they say otherwise. Under "
        "each excess return is its 95% interval, which does not allow for picking the best of "
        "several policies. Turnover counts purchases and sales. 100bp is 1%. The index's own "
        f"largest fall was {percent(index['drawdown'], 1)}."
    )
    blocks: list[Block] = [Text(" ".join(words), "lead"), *[Points(points)] * bool(points)]
    blocks += [performance_table(result), Text(caption, "small")]
    return Section("outcome", "Outcome", blocks)


def _paths(result: Backtest) -> Section:
    wealth = result.wealth
    dates, relative = _dates(wealth.index), wealth.drop(columns=INDEX).div(wealth[INDEX], axis=0)
    falls = [(name, -drawdowns(own.to_numpy())) for name, own in relative.items()]
    blocks: list[Block] = [
        Chart(
            "The fund and the index",
            charts.through_time(dates, list(wealth.items()), ("From 100", charts.AMOUNT), INDEX),
        ),
        Chart(
            "Ahead of or behind the index",
            charts.through_time(dates, list((relative - 1).items()), ("Lead", charts.PERCENT)),
            "The fund's value over the index's, less one, after costs.",
        ),
        Chart(
            "Drawdown against the index",
            charts.through_time(dates, falls, ("Fall from the greatest lead", charts.PERCENT)),
        ),
    ]
    blocks += [
        Text("Year by year", "heading"),
        yearly_table(result),
        Text("The index's return, and each policy's less the index's, after costs.", "small"),
    ]
    return Section("paths", "Against the index", blocks)


def yearly_table(result: Backtest) -> Table:
    """A part of a year is not scaled up to a whole one."""
    rows: list[Row] = []
    growths = (result.wealth / result.wealth.shift()).iloc[1:]
    months = MONTHS[result._course.history.frequency]
    for year, own in growths.groupby(lambda day: day.year):
        grown, span = own.prod(), len(own) * months
        leads = (basis_points(e - grown[INDEX], signed=True) for e in grown.drop(INDEX))
        label = f"{year}" if span == 12 else f"{year} ({counted(span, 'month')})"
        rows.append((label, percent(grown[INDEX] - 1), *leads))
    return Table(("Year", "Index", *result.policies.index), rows)


def _promises(result: Backtest) -> Section | None:
    course = result._course
    if not any(isinstance(each, Optimised) for each in course.policies.values()):
        return None
    periods, span = horizon(course), horizon_words(result)
    if result.risk.empty:
        words = f"No plan's horizon of {span} passed within the backtest, so none can be tested."
        return Section("risk", "Promised and realised risk", [Text(words)])
    apart = math.ceil(result.risk["tested"].max() / periods)
    blocks: list[Block] = [
        Text(
            f"Each plan said how far the fund might fall behind the index in {span}. "
            "The realised loss is what the fund then lost against it, with all its later trades "
            "and costs. A promise here is the average over the dates."
        ),
        risk_table(result),
        Text(
            f"Horizons overlap, so one bad period can breach {periods} of them, and the test "
            f"allows for that. Only {apart} do not overlap. "
            + 'With so few, "not rejected" is weak evidence, and the realised CVaR is rough.'
            * (apart < 60),
            "small",
        ),
    ]
    for name in result.risk.index:
        own = result.decisions[result.decisions["policy"] == name]
        lines = [
            ("Realised loss", own["realised_loss"]),
            ("Promised VaR", own["promised_var"]),
            ("Promised CVaR", own["promised_cvar"]),
        ]
        figure = charts.through_time(
            _dates(own["date"]),
            lines,
            (f"Loss in the next {span}", charts.PERCENT),
            marks=("VaR breached", own["realised_loss"].where(own["breach"] == 1)),
            height=250,
        )
        blocks.append(Chart(name, figure))
    return Section("risk", "Promised and realised risk", blocks)


def _fallbacks(result: Backtest) -> Section | None:
    failed = result.decisions[result.decisions["status"].isin(FAILURES)]
    if failed.empty:
        return None
    rows = list(zip(_dates(failed["date"]), failed["policy"], failed["reason"], strict=True))
    table = Table(("Date", "Policy", "Why, and what was done"), rows, words=(1, 2))
    words = "These dates count in every figure above, except for promises that were never made."
    listed = table if len(rows) <= 8 else Folded(f"All {len(rows):,}", [table])
    return Section("fallbacks", "Dates with no plan", [Text(words), listed])


def _allocations(result: Backtest) -> Section:
    blocks: list[Block] = [Text("Each policy's holdings by rating, after each date's trades.")]
    for name in result.policies.index:
        table = result.allocation(name)
        blocks.append(
            Chart(name, charts.shares_through_time(_dates(table.index), list(table.items())))
        )
    return Section("allocation", "Allocation", blocks)


def _estimates(result: Backtest) -> Section | None:
    if result.calibrations.empty:
        return None
    # A factor's own volatility cannot be compared between dates whose reversions differ.
    own = result.calibrations
    seen = own.assign(volatility=own["volatility"] * loading(own["reversion"], 5) / 5)
    table = seen.pivot_table("volatility", "date", "factor")
    # Ratings that cannot be held, such as CCC, would flatten the lines of those that can.
    held = {bond.rating for bond in result._course.forecasts[0].bonds}
    table = table[[e for e in (RATE, *LADDER) if e in table and (e == RATE or e in held)]]
    dates, estimates = _dates(table.index), result.estimates
    blocks: list[Block] = [
        Chart(
            "Calibrated volatilities",
            charts.through_time(dates, list(table.items()), ("A year", charts.PERCENT)),
            "Of the five-year government rate and of the five-year spread of each rating that can "
            "be held, as calibrated from the window before each date.",
        )
    ]
    if len(own := estimates[estimates["terms_from"] == "estimated"]):
        table = own.pivot_table("duration", "date", "class", sort=False)
        figure = charts.through_time(_dates(table.index), list(table.items()), ("Years", ".1f"))
        blocks.append(Chart("Estimated durations", figure))
    if len(own := estimates[estimates["index_weight_from"] == "estimated"]):
        table = own.pivot_table("index_weight", "date", "class", sort=False)
        figure = charts.shares_through_time(_dates(table.index), list(table.items()))
        blocks.append(Chart("Estimated weights of the index", figure))
    return Section("estimates", "Estimates", blocks)


def _dates(stamps: Any) -> list[str]:
    return [str(each.date()) for each in stamps]
