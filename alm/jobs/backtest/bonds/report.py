"""The report of a backtest of bonds: who tracked, whether the risk was foreseen, what was held."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.backtest.bonds.settling import facts
from alm.jobs.backtest.comparison import beyond_chance, performance_table, quoted, wealth_charts
from alm.jobs.backtest.performance import EXACT, SLIGHT
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Points, Row, Table, Text, section
from alm.output.formats import basis_points, day, decimals, number, percent, shares
from alm.record import Background
from models.backtest.bonds.setup import BondSetup
from models.backtest.statistics import deviation_interval
from scenario_trees.calibration.history import INDEX
from scenario_trees.words import counted

_FEW_PERIODS = 24
_MOST_ROWS = 15


def background(setup: BondSetup, status: str) -> Background:
    dates = setup.dates
    policies = [(name, each.describe()) for name, each in setup.policies.items()]
    return Background(
        None,
        (f"{dates[0]} to {dates[-1]}", counted(len(dates), "snapshot")),
        {"The policies": policies, "The backtest": facts(setup)},
        ("Status", status),
        seed=setup.seed,
        libraries=("highspy", "piqp"),
        scale=setup.cash,
    )


def brief(setup: BondSetup, policies: pd.DataFrame, risk: pd.DataFrame) -> Blocks:
    yield Text(f"{dict(facts(setup))['Period']}. Figures are for a year.")
    yield from (performance_table(policies), Text(_opening_words(setup, policies)))
    yield risk_table(risk)


@section("outcome", "Outcome")
def outcome(
    setup: BondSetup, table: pd.DataFrame, risk: pd.DataFrame, index: Mapping[str, float]
) -> Blocks:
    first, *_, last = setup.dates
    periods, ranked = len(setup.rebalancing), table.sort_values("tracking_error", kind="stable")
    lead = f"From {day(first)} to {day(last)} the index returned "
    lead += f"{percent(index['annual_return'])} a year. "
    if periods > 1:
        each = (
            f'{basis_points(own.tracking_error)} for "{name}" ({_held(own.holdings)})'
            for name, own in ranked.iterrows()
        )
        lead += f"Tracking errors, a year, were {', '.join(each)}."
    else:
        lead += "One period gives no tracking error."
    yield Text(lead, "lead")
    yield Points([*_findings(table, risk, periods), _opening_words(setup, table)])
    yield performance_table(table)
    yield Text(
        "All but the drawdown are for a year, and after costs unless they say otherwise. Under "
        "each excess return is its 95% interval. Turnover counts purchases and sales, with the "
        "reinvestment of coupons and principal. 100bp is 1%.",
        "small",
    )


def _held(mean: float) -> str:
    return counted(round(mean), "bond") + " on average" * bool(mean != round(mean))


def _findings(table: pd.DataFrame, risk: pd.DataFrame, periods: int) -> Iterator[str]:
    if periods > 1:
        yield from beyond_chance(table)
    if 1 < periods < _FEW_PERIODS:
        low, high = deviation_interval(1.0, periods)
        yield (
            f"{periods} periods are few. A true tracking error could be from {low:.2f} to "
            f"{high:.2f} times the one that was realised, so the order of two policies may be luck."
        )
    for words, wrong in (("above", risk["bias_low"] > 1), ("below", risk["bias_high"] < 1)):
        if wrong.any():
            names = quoted(risk.index[wrong])
            yield f"Realised tracking error was clearly {words} the ex-ante one for {names}."


def _opening_words(setup: BondSetup, policies: pd.DataFrame) -> str:
    if not (costs := policies["opening_cost"]).any():
        return "Buying the funds on the first date cost nothing."
    span = " to ".join(dict.fromkeys(map(basis_points, (costs.min(), costs.max()))))
    counts = "counts in" if setup.count_opening_cost else "is left out of"
    return (
        f"Buying each fund on the first date cost {span}. That {counts} its returns and turnover."
    )


def risk_table(risk: pd.DataFrame) -> Table:
    heads = "Policy", "Ex-ante tracking error", "Realised", "Bias statistic", "The forecast was"
    return Table(heads, [_risk(*each) for each in risk.iterrows()])


def _risk(name: str, own: Any) -> Row:
    calm = own.ex_ante_without_default
    without = f"{basis_points(calm)} without default" * bool(
        own.ex_ante_tracking_error - calm > EXACT
    )
    errors = Cell(basis_points(own.ex_ante_tracking_error), without)
    first = name, errors, basis_points(own.realised_tracking_error)
    if math.isnan(own.bias):
        return *first, "-", "-"
    verdict = Cell("Not rejected")
    if own.bias_low > 1:
        verdict = Cell("Too low", tone="fails")
    elif own.bias_high < 1:
        verdict = Cell("Too high", tone="unclear")
    return *first, Cell(f"{own.bias:.2f}", f"{own.bias_low:.2f} to {own.bias_high:.2f}"), verdict


@section("risk", "Ex-ante and realised tracking error")
def ex_ante_risk(risk: pd.DataFrame, decisions: pd.DataFrame, periods: pd.DataFrame) -> Blocks:
    yield Text(
        "On each date the risk model forecast a tracking error for what each fund held. The bias "
        "statistic divides each period's active return, before costs, by that forecast, and takes "
        "the deviation. It is near 1 if the model is right, and above 1 if risk was understated."
    )
    yield risk_table(risk)
    caption = "Under the bias statistic is its 95% interval, for normal and independent returns."
    if (risk["ex_ante_tracking_error"] - risk["ex_ante_without_default"] > SLIGHT).any():
        caption += (
            " Defaults and jumps in spreads are rare and large, so a right forecast looks too high "
            "in years that have none, and too low in years that do."
        )
    yield Text(caption, "small")
    ends, roots = pd.DatetimeIndex(periods["end"]), np.sqrt(periods["years"].to_numpy())
    for name in risk.index[risk["tested"] > 1]:
        own = decisions[decisions["policy"] == name].set_index(ends)
        reach = 2 * 1e4 * own["ex_ante_tracking_error"] * roots
        active = 1e4 * (own["return_before_costs"] - own["index_return"])
        edges, up = (
            {"Two ex-ante deviations": (-reach, reach)},
            charts.axis("Basis points", ",.1~f"),
        )
        yield Chart(name, charts.bands(edges, active.rename("The period's active return"), up))


@section("paths", "Against the index")
def paths(wealth: pd.DataFrame, periods: pd.DataFrame) -> Blocks:
    yield from wealth_charts(wealth)
    growths = (wealth / wealth.shift()).iloc[1:]
    leads = growths.drop(columns=INDEX).sub(growths[INDEX], axis=0)
    rows = [
        (
            *(str(own.end.date()), str((own.end - own.date).days), f"{own.bonds:,}"),
            percent(own.index_return, 3),
            *(basis_points(each, signed=True) for each in lead),
        )
        for own, lead in zip(periods.itertuples(), leads.to_numpy(), strict=True)
    ]
    yield Text("Period by period", "heading")
    yield _short(Table(("Period to", "Days", "Bonds", "Index", *leads.columns), rows))
    yield Text("The index's return, and each policy's less the index's, after costs.", "small")


@section("events", "What happened to the bonds")
def bond_events(events: pd.DataFrame, trades: pd.DataFrame, policies: Iterable[str]) -> Blocks:
    if events.empty:
        return
    counts = pd.crosstab(events["event"], events["policy"])
    counts = counts.reindex(columns=[INDEX, *policies], fill_value=0)
    rows = [(str(event), *map(number, own)) for event, own in counts.iterrows()]
    yield Table(("Event", *counts.columns), rows)
    yield Text(
        "A bond counts once for each period in which it was held and had the event.", "small"
    )
    for title, chosen in (
        ("Defaults", events["event"] == "defaulted"),
        ("Prices and payments that were assumed", events["assumed"]),
    ):
        if chosen.any():
            yield from (Text(title, "heading"), _short(_listed(events[chosen])))
    if len(sold := trades[~trades["quoted"].astype(bool)]):
        columns = {
            "Date": sold["date"].astype(str),
            "Policy": sold["policy"],
            "Bond": sold["id"],
            "Par": map(number, sold["par"]),
            "Assumed price": (number(each, 3) for each in sold["clean_price"]),
        }
        yield Text("Sales at assumed prices", "heading")
        yield _short(Table.by_column(columns, words=range(3)))


def _listed(events: pd.DataFrame) -> Table:
    rows = []
    for _, own in events.groupby(["date", "id", "event"], sort=False):
        first = own.iloc[0]
        holders = zip(own["policy"], shares(own["weight"], 2), strict=True)
        price = "" if math.isnan(first["price"]) else number(first["price"], 2)
        what = Cell(first["event"], first["basis"]), ", ".join(map(" ".join, holders))
        bond = Cell(first["id"], first["issuer"] * (first["issuer"] != first["id"]))
        rows.append((str(first["event_date"].date()), bond, *what, price, percent(first["return"])))
    return Table(("Date", "Bond", "Event", "Held by", "Price", "Return"), rows, range(4))


@section("funds", "Holdings and trading")
def funds(decisions: pd.DataFrame, holdings: pd.DataFrame, scale: float) -> Blocks:
    yield Text("Each fund after each date's trades. The results also list every holding and trade.")
    for name, own in decisions.groupby("policy", sort=False):
        columns = {
            "Date": own["date"].astype(str),
            "Status": own["status"],
            "Value": (number(each, decimals(scale)) for each in own["value"]),
            "Bonds": map(number, own["holdings"]),
            "Cash": shares(own["cash_weight"], 2),
            "Outside the index": shares(own["outside_index"]),
            "Active duration": (number(each, 2, signed=True) for each in own["active_duration"]),
            "Turnover": shares(own["turnover"]),
            "Ex-ante tracking error": map(basis_points, own["ex_ante_tracking_error"]),
        }
        last = holdings[(holdings["policy"] == name) & (holdings["date"] == own["date"].max())]
        yield Folded(str(name), [Table.by_column(columns, (0, 1)), *_largest(last, scale)])


def _largest(held: pd.DataFrame, scale: float) -> Blocks:
    if held.empty:
        return
    own = held.nlargest(_MOST_ROWS, "weight")
    columns = {
        "Bond": own["id"],
        "Issuer": own["issuer"].where(own["issuer"] != own["id"], ""),
        "Rating": own["rating"],
        "Duration": (number(each, 2) for each in own["duration"]),
        "Par": (number(each, decimals(scale)) for each in own["par"]),
        "Weight": shares(own["weight"], 2),
        "In the index": shares(own["index_weight"], 2),
    }
    yield Text(f"The largest holdings on {day(own['date'].iloc[0])}", "heading")
    yield Table.by_column(columns, range(3))


def _short(table: Table) -> Table | Folded:
    return table if len(table.rows) <= _MOST_ROWS else Folded(f"All {len(table.rows):,}", [table])
