"""The decision: what to hold and trade today, and what is expected to come of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from alm.jobs.plan import outcomes
from alm.jobs.plan.result import Plan
from alm.jobs.plan.sections.validation import overall
from alm.jobs.plan.units import Units
from alm.output.blocks import Block, Cell, Folded, Headlines, Row, Section, Table, Text
from alm.output.formats import chance, percent
from scenario_trees.words import counted

_SHOWN = 12
_HEADS = ("Held now", "Buy (+) or sell (-)", "Held after", "Share after")


def decision(plan: Plan) -> Section:
    blocks: list[Block] = [
        Text(_today(plan), "lead"),
        Text(_aim(plan), "lead"),
        Headlines(_headlines(plan)),
        Text(_terms(plan), "small"),
    ]
    if outcomes.is_rated(plan):
        blocks += [Text("Today, by rating", "heading"), _by_rating(plan)]
    return Section("decision", "The decision", [*blocks, *_by_asset(plan)])


def return_cell(plan: Plan) -> Cell:
    found = outcomes.expected_return(plan)
    notes = [] if found.yearly is None else [f"{percent(found.yearly)} a year"]
    notes += ["counting liabilities paid"] * outcomes.has_liabilities(plan)
    return Cell(percent(found.whole), ", ".join(notes))


def _today(plan: Plan) -> str:
    money, positions, cash = Units(plan).money, plan.positions, outcomes.cash_account(plan)[0]
    trade = positions["trade"]
    orders = [
        f"{verb} {counted(len(side), 'asset')} for {money(side.abs().sum())}"
        for verb, side in (("sell", trade[trade < 0]), ("buy", trade[trade > 0]))
        if len(side)
    ]
    words = f"Today, {' and '.join(orders) or 'make no trades'}"
    if cash.costs:
        words += f", and pay {money(cash.costs)} in dealing costs"
    if cash.liability:
        words += f". A liability of {money(cash.liability)} is settled first"
    left = f"{money(cash.after)} in cash" if cash.after else "no cash"
    if cash.after < 0:
        left = f"an overdraft of {money(-cash.after)}"
    held = counted(int((positions["after"] > 0).sum()), "asset")
    return f"{words}. The fund then holds {held} and {left}."


def _aim(plan: Plan) -> str:
    units, result = Units(plan), plan._result
    within = f" and within {counted(len(result.statuses), 'limit')}" * bool(result.statuses)
    words = f"Looking {units.horizon} ahead{within}, the plan seeks {result.objective.describe()}."
    if result.objective.type != "max-wealth":
        fresh = plan._validation and units.objective(plan._validation.objective.value)
        words += f" It promises {units.objective(plan.objective)}"
        words += f", and gives {fresh} on fresh scenarios." if fresh else "."
    later = [units.date(stage) for stage in result.setting.trading_stages[1:]]
    if later:
        words += f" It counts on trading again in {' and '.join(later)}, as events turn out."
    else:
        words += " Nothing is traded after today."
    risks = [each.overdrawn for each in outcomes.cash_account(plan)]
    if max(risks) > 0:
        when = units.when(int(np.argmax(risks)))
        words += f" The chance of an overdraft is highest {when}, at {chance(max(risks))}."
    if plan._validation and not plan._validation.holds:
        words += " On fresh scenarios it breaks a limit, so do not rely on it as it stands."
    return words


def _headlines(plan: Plan) -> list[tuple[str, Cell]]:
    units, validation = Units(plan), plan._validation
    wealth, growth = Cell(units.money(plan.expected_wealth)), return_cell(plan)
    if validation:
        wealth = replace(wealth, note=f"Fresh: {units.money(validation.expected_wealth.value)}")
    if found := outcomes.fresh_return(plan):
        growth = replace(
            growth, note=f"{growth.note}\nFresh: {percent(found.value)} over the period"
        )
    start = f"from {units.money(plan.initial_wealth)} today"
    start += ", and after liabilities" * outcomes.has_liabilities(plan)
    return [
        (f"Expected wealth in {units.horizon}", wealth),
        (f"Expected return over {units.horizon}", growth),
        ("Wealth in a 1-in-20 bad outcome", Cell(units.money(outcomes.poor_outcome(plan)), start)),
        ("Limits on fresh scenarios", overall(plan)),
    ]


def _terms(plan: Plan) -> str:
    """What a reader must know to take the headlines rightly."""
    words = (
        "The large figures are promised: they come from the scenarios that the plan was fitted to."
    )
    words += ' "Fresh" ones come from new scenarios.' * (plan._validation is not None)
    if "cvar" in plan._result.objective.type:
        words += " CVaR is the average shortfall in the worst outcomes."
    if outcomes.has_liabilities(plan):
        paid = Units(plan).money(outcomes.expected_return(plan).paid)
        words += (
            " Wealth is what is left after liabilities. The expected return counts the liabilities "
            f"paid ({paid} expected) as part of what the fund achieved, without interest on them."
        )
    return words


def _by_rating(plan: Plan) -> Table:
    sums = plan.positions.groupby("rating")[["before", "trade", "after", "weight"]].sum()
    sums = sums.reindex(outcomes.group_names(plan)).dropna()
    sums = sums[(sums["before"] != 0) | (sums["after"] != 0)]
    rows = [[each.Index, *_figures(plan, *each[1:])] for each in sums.itertuples()]
    return Table(("Rating", *_HEADS), [*rows, *_cash_and_total(plan, 0)], total=True)


def _by_asset(plan: Plan) -> list[Block]:
    positions = plan.positions
    used = positions[(positions["before"] != 0) | (positions["after"] != 0)]
    used = used.sort_values(["after", "before"], ascending=False, kind="stable")
    if len(used) <= _SHOWN:
        return [Text("Today, by asset", "heading"), _assets(plan, used, total=True)]
    trades = used[used["trade"] != 0].sort_values("trade", key=abs, ascending=False, kind="stable")
    blocks: list[Block] = []
    if len(trades):
        title = f"The {_SHOWN} largest of today's {len(trades):,} trades"
        blocks += [
            Text(title if len(trades) > _SHOWN else "Today's trades", "heading"),
            _assets(plan, trades.head(_SHOWN), total=False),
        ]
    title = f"All {len(used):,} assets held or traded today, largest holding first"
    return [*blocks, Folded(title, [_assets(plan, used, total=True)])]


def _assets(plan: Plan, positions: pd.DataFrame, total: bool) -> Table:
    issuers = ((positions["issuer"] != positions["asset"]) & (positions["issuer"] != "")).any()
    names = ["asset", *["issuer"] * bool(issuers), *["rating"] * outcomes.is_rated(plan)]
    rows: list[Row] = [
        [
            *(getattr(each, name) for name in names),
            *_figures(plan, each.before, each.trade, each.after, each.weight),
        ]
        for each in positions.itertuples()
    ]
    if total:
        rows += _cash_and_total(plan, len(names) - 1)
    return Table((*map(str.capitalize, names), *_HEADS), rows, range(len(names)), total)


def _cash_and_total(plan: Plan, blanks: int) -> list[Row]:
    cash, positions = outcomes.cash_account(plan)[0], plan.positions
    before, after = positions["before"].sum() + cash.before, positions["after"].sum() + cash.after
    share = cash.after / after if after else np.nan
    own = _figures(plan, cash.before, cash.after - cash.before, cash.after, share)
    total = Cell("Total", "falls by the dealing costs" * bool(cash.costs))
    return [
        ["Cash", *[""] * blanks, *own],
        [total, *[""] * blanks, *_figures(plan, before, -cash.costs, after, 1)],
    ]


def _figures(plan: Plan, before: float, trade: float, after: float, share: float) -> list[str]:
    money = Units(plan).money
    weight = percent(share, 1) if np.isfinite(share) else ""
    return [money(before), money(trade, signed=True), money(after), weight]
