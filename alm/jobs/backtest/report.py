"""A backtest's report: who tracked and who gained, what they held, and the risk that they ran."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from alm.jobs.backtest.setup import facts, horizon
from alm.jobs.backtest.tables import START
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Points, Row, Section, Table, Text
from alm.output.formats import basis_points, level, number, percent
from alm.record import Background
from models.backtest.optimised import Optimised
from models.backtest.statistics import drawdowns
from models.backtest.walk import FAILURES, BacktestSetup
from scenario_trees.calibration.history import INDEX, MONTHS
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import LADDER
from scenario_trees.words import counted

SIGNIFICANT = 0.05
_FAR = 1.5
"""A realised CVaR this many times the ex-ante one is pointed out."""
_SLIGHT = 1e-4
"""Any trade's cost trails an exact copy of the index, and breaches an ex-ante VaR of zero. Up to
this, that is no alarm."""
_EXACT = 5e-6
"""A smaller tracking error shows as 0.0bp, and a ratio to it would mean nothing."""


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


def brief(setup: BacktestSetup, policies: pd.DataFrame, risk: pd.DataFrame) -> Iterator[Block]:
    yield Text(f"{dict(facts(setup))['Period']}. Figures are for a year.")
    yield performance_table(policies)
    if not risk.empty:
        yield Text(f"Losses against the index over each plan's {horizon_words(setup)}:")
        yield risk_table(risk)


def performance_table(policies: pd.DataFrame) -> Table:
    rows: list[Row] = []
    for name, own in policies.iterrows():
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
    heads = "Policy", "Excess return", "Tracking error", "Information ratio", "Turnover"
    return Table((*heads, "Drawdown against index"), rows)


def risk_table(risk: pd.DataFrame) -> Table:
    rows: list[Row] = []
    for name, own in risk.iterrows():
        count = f"of {own['tested']:.0f}; {own['expected']:.1f} expected"
        tails = (
            Cell(basis_points(own[f"realised_{e}"]), f"{basis_points(own[f'ex_ante_{e}'])} ex ante")
            for e in ("var", "cvar")
        )
        tests = (
            basis_points(own["worst_loss"]),
            Cell(f"{own['breaches']:.0f}", count),
            _verdict(own),
        )
        rows.append((Cell(name, f"at {level(own['confidence'])}"), *tails, *tests))
    heads = "Policy", "Realised VaR", "Realised CVaR", "Worst loss", "VaR breaches", "Coverage test"
    return Table(heads, rows)


def horizon_words(setup: BacktestSetup) -> str:
    return counted(horizon(setup) * MONTHS[setup.history.frequency], "month")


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


def outcome(table: pd.DataFrame, risk: pd.DataFrame, index: Mapping[str, float]) -> Section:
    points, understated = [], []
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
    for name, own in risk.iterrows():
        often = own["p_too_many"] < SIGNIFICANT and own["worst_breach"] >= _SLIGHT
        ex_ante = own["ex_ante_cvar"]  # An expected gain is a negative loss.
        if often or own["realised_cvar"] > max(_FAR * ex_ante, ex_ante) + _SLIGHT:
            understated.append(name)
    if understated:
        points.append(
            f"Realised risk was well above the ex-ante figure for {_quoted(understated)}."
        )
    caption = (
        "All but the drawdown are for a year, and after costs unless they say otherwise. Under "
        "each excess return is its 95% interval, which does not allow for picking the best of "
        "several policies. Turnover counts purchases and sales. 100bp is 1%. The index's own "
        f"largest fall was {percent(index['drawdown'], 1)}."
    )
    blocks: list[Block] = [Text(" ".join(words), "lead"), *[Points(points)] * bool(points)]
    blocks += [performance_table(table), Text(caption, "small")]
    return Section("outcome", "Outcome", blocks)


def paths(wealth: pd.DataFrame, frequency: str) -> Section:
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
        yearly_table(wealth, frequency),
        Text("The index's return, and each policy's less the index's, after costs.", "small"),
    ]
    return Section("paths", "Against the index", blocks)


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


def ex_ante_risk(
    setup: BacktestSetup, risk: pd.DataFrame, decisions: pd.DataFrame
) -> Section | None:
    if not any(isinstance(each, Optimised) for each in setup.policies.values()):
        return None
    periods, span = horizon(setup), horizon_words(setup)
    if risk.empty:
        words = f"No plan's horizon of {span} passed within the backtest, so none can be tested."
        return Section("risk", "Ex-ante and realised risk", [Text(words)])
    apart = math.ceil(risk["tested"].max() / periods)
    blocks: list[Block] = [
        Text(
            f"Each plan said how far the fund might fall behind the index in {span}. "
            "The realised loss is what the fund then lost against it, with all its later trades "
            "and costs. Each ex-ante figure here is the average over the dates."
        ),
        risk_table(risk),
        Text(
            f"Horizons overlap, so one bad period can breach {periods} of them, and the test "
            f"allows for that. Only {apart} do not overlap. "
            + 'With so few, "not rejected" is weak evidence, and the realised CVaR is rough.'
            * (apart < 60),
            "small",
        ),
    ]
    for name in risk.index:
        own = decisions[decisions["policy"] == name]
        lines = [("Realised loss", own["realised_loss"])]
        lines += [(f"Ex-ante {each}", own[f"ex_ante_{each.lower()}"]) for each in ("VaR", "CVaR")]
        figure = charts.through_time(
            _dates(own["date"]),
            lines,
            (f"Loss in the next {span}", charts.PERCENT),
            marks=("VaR breached", own["realised_loss"].where(own["breach"] == 1)),
            height=250,
        )
        blocks.append(Chart(name, figure))
    return Section("risk", "Ex-ante and realised risk", blocks)


def fallbacks(decisions: pd.DataFrame) -> Section | None:
    failed = decisions[decisions["status"].isin(FAILURES)]
    if failed.empty:
        return None
    rows = list(zip(_dates(failed["date"]), failed["policy"], failed["reason"], strict=True))
    table = Table(("Date", "Policy", "Why, and what was done"), rows, words=(1, 2))
    words = "These dates count in every figure above, except that they have no ex-ante risk."
    listed = table if len(rows) <= 8 else Folded(f"All {len(rows):,}", [table])
    return Section("fallbacks", "Dates with no plan", [Text(words), listed])


def allocations(tables: Mapping[str, pd.DataFrame]) -> Section:
    blocks: list[Block] = [Text("Each policy's holdings by rating, after each date's trades.")]
    for name, table in tables.items():
        blocks.append(
            Chart(name, charts.shares_through_time(_dates(table.index), list(table.items())))
        )
    return Section("allocation", "Allocation", blocks)


def estimated(setup: BacktestSetup, fits: pd.DataFrame, estimates: pd.DataFrame) -> Section | None:
    if fits.empty:
        return None
    # A factor's own volatility cannot be compared between dates whose reversions differ.
    seen = fits.assign(volatility=fits["volatility"] * loading(fits["reversion"], 5) / 5)
    table = seen.pivot_table("volatility", "date", "factor")
    # Ratings that cannot be held, such as CCC, would flatten the lines of those that can.
    held = {bond.rating for bond in setup.forecasts[0].bonds}
    table = table[[e for e in (RATE, *LADDER) if e in table and (e == RATE or e in held)]]
    dates = _dates(table.index)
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
