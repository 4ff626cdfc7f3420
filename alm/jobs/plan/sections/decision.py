"""The decision: what to hold and trade first, and what is expected to come of it."""

import numpy as np
import pandas as pd

from alm.jobs.plan import outcomes
from alm.jobs.plan.sections.swaps import swap_table, swap_words
from alm.jobs.plan.sections.validation import overall
from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Cell, Folded, Headlines, Row, Table, Text, section
from alm.output.formats import MOST_TRADES, chance, percent
from scenario_trees.words import counted

_HEADS = ("Held now", "Buy (+) or sell (-)", "Held after", "Share after")
_AMOUNTS = ["before", "trade", "after", "weight"]


@section("decision", "The decision")
def decision(plan: PlanView) -> Blocks:
    yield Text(_first_trades(plan), "lead")
    yield Text(_objective(plan), "lead")
    yield _headlines(plan)
    yield Text(_terms(plan), "small")
    if plan.is_rated:
        yield Text("First trades, by rating", "heading")
        yield _by_rating(plan)
    yield from _by_asset(plan)
    yield from swap_table(plan)


def return_cell(plan: PlanView) -> Cell:
    found = outcomes.expected_return(plan)
    notes = [] if found.yearly is None else [f"{percent(found.yearly)} a year"]
    notes += ["counting liabilities paid"] * plan.has_liabilities
    return Cell(percent(found.whole), ", ".join(notes))


def _first_trades(plan: PlanView) -> str:
    money, positions, cash = plan.money, _funded(plan), outcomes.cash_account(plan)[0]
    trade, short = positions["trade"], positions["before"] < 0
    sides = (
        ("sell", "asset", trade[trade < 0]),
        ("buy", "asset", trade[(trade > 0) & ~short]),
        ("buy back", "short position", trade[(trade > 0) & short]),
    )
    orders = [
        f"{verb} {counted(len(side), noun)} for {money(side.abs().sum())}"
        for verb, noun, side in sides
        if len(side)
    ]
    none = "trade only swaps" if plan.positions["units"].any() else "make no trades"
    orders[:-1] = [", ".join(orders[:-1])] * (len(orders) > 1)
    words = f"At the valuation date, {' and '.join(orders) or none}"
    if cash.costs:
        words += f", and pay {money(cash.costs)} in dealing costs"
    if cash.liability:
        words += f". A liability of {money(cash.liability)} is settled first"
    left = f"{money(cash.after)} in cash" if cash.after else "no cash"
    if cash.after < 0:
        left = f"an overdraft of {money(-cash.after)}"
    held = counted(int((positions["after"] > 0).sum()), "asset")
    if shorts := int((positions["after"] < 0).sum()):
        held += f", {counted(shorts, 'short position')}"
    return f"{words}. The fund then holds {held} and {left}.{swap_words(plan)}"


def _funded(plan: PlanView) -> pd.DataFrame:
    """The positions that are held by market value."""
    return plan.positions[~plan.tree.by_notional]


def _objective(plan: PlanView) -> str:
    result = plan.result
    within = f" and within {counted(len(result.statuses), 'limit')}" * bool(result.statuses)
    words = f"Looking {plan.horizon} ahead{within}, the plan seeks {result.objective.describe()}."
    if result.objective.type != "max-wealth":
        tested = plan.validation and plan.objective(plan.validation.objective.value)
        words += f" That is {plan.objective(result.value)} in sample"
        words += f", and {tested} out of sample." if tested else "."
    later = [plan.date(stage) for stage in result.setting.trading_stages[1:]]
    if later:
        words += f" It counts on trading again in {' and '.join(later)}, as events turn out."
    else:
        words += " Nothing is traded later."
    risks = [each.overdrawn for each in outcomes.cash_account(plan)]
    if max(risks) > 0:
        when = plan.when(int(np.argmax(risks)))
        words += f" The chance of an overdraft is highest {when}, at {chance(max(risks))}."
    if result.stopped:
        within = plan.gain(result.gap * abs(result.objective.scale(result.setting)))
        words += f" The solver stopped short of a proof: another plan may be better by {within}."
    if plan.validation and not plan.validation.holds:
        words += " Out of sample it breaks a limit, so do not rely on it as it stands."
    return words


def _headlines(plan: PlanView) -> Headlines:
    validation = plan.validation
    wealth, growth = Cell(plan.money(plan.expected_wealth)), return_cell(plan)
    if validation:
        wealth = Cell(wealth.text, f"Out of sample: {plan.money(validation.expected_wealth.value)}")
    if found := outcomes.out_of_sample_return(plan):
        note = f"{growth.note}\nOut of sample: {percent(found.value)} over the period"
        growth = Cell(growth.text, note)
    start = f"from {plan.money(plan.initial_wealth)} at the start"
    start += ", and after liabilities" * plan.has_liabilities
    figures = {
        f"Expected wealth in {plan.horizon}": wealth,
        f"Expected return over {plan.horizon}": growth,
        "Wealth in a 1-in-20 bad outcome": Cell(plan.money(outcomes.poor_outcome(plan)), start),
    }
    return Headlines(figures | {"Limits out of sample": overall(plan)})


def _terms(plan: PlanView) -> str:
    """What a reader must know to take the headlines rightly."""
    words = "The large figures are in sample: from the scenarios that the plan was fitted to."
    words += " Out-of-sample ones come from new scenarios." * (plan.validation is not None)
    if "cvar" in plan.result.objective.type:
        words += " CVaR is the average shortfall in the worst outcomes."
    if plan.has_liabilities:
        paid = plan.money(outcomes.expected_return(plan).paid)
        words += (
            " Wealth is what is left after liabilities. The expected return counts the liabilities "
            f"paid ({paid} expected) as part of what the fund achieved, without interest on them."
        )
    return words


def _by_rating(plan: PlanView) -> Table:
    sums = _funded(plan).groupby("rating")[_AMOUNTS].sum().reindex(outcomes.group_names(plan))
    held = sums.dropna().query("before != 0 or after != 0")
    return _table(plan, held.reset_index(), ["rating"], total=True)


def _by_asset(plan: PlanView) -> Blocks:
    used = _funded(plan).query("before != 0 or after != 0")
    used = used.sort_values(["after", "before"], ascending=False, kind="stable")
    if len(used) <= MOST_TRADES:
        yield from (Text("First trades, by asset", "heading"), _assets(plan, used, total=True))
        return
    trades = used[used["trade"] != 0].sort_values("trade", key=abs, ascending=False, kind="stable")
    if len(trades):
        title = f"First trades: the {MOST_TRADES} largest of {len(trades):,}"
        yield Text(title if len(trades) > MOST_TRADES else "First trades", "heading")
        yield _assets(plan, trades.head(MOST_TRADES), total=False)
    title = f"All {len(used):,} assets held or traded, largest holding first"
    yield Folded(title, [_assets(plan, used, total=True)])


def _assets(plan: PlanView, positions: pd.DataFrame, total: bool) -> Table:
    issuers = ((positions["issuer"] != positions["asset"]) & (positions["issuer"] != "")).any()
    names = ["asset", *["issuer"] * bool(issuers), *["rating"] * plan.is_rated]
    return _table(plan, positions, names, total)


def _table(plan: PlanView, table: pd.DataFrame, names: list[str], total: bool) -> Table:
    pairs = zip(table[names].to_numpy(), table[_AMOUNTS].to_numpy(), strict=True)
    rows: list[Row] = [[*labels, *_figures(plan, *amounts)] for labels, amounts in pairs]
    rows += _cash_and_total(plan, len(names) - 1) * total
    return Table((*map(str.capitalize, names), *_HEADS), rows, range(len(names)), total)


def _cash_and_total(plan: PlanView, blanks: int) -> list[Row]:
    cash, positions = outcomes.cash_account(plan)[0], plan.positions
    before, after = positions["before"].sum() + cash.before, positions["after"].sum() + cash.after
    swaps = positions.loc[plan.tree.by_notional, _AMOUNTS[:-1]]
    invested = after - swaps["after"].sum()
    share = cash.after / invested if invested else np.nan
    was, paid, worth = swaps.sum()
    values = [outcomes.SWAPS, *[""] * blanks, *_figures(plan, was, paid, worth, np.nan)]
    own = _figures(plan, cash.before, cash.after - cash.before, cash.after, share)
    total = Cell("Total", "falls by the dealing costs" * bool(cash.costs))
    return [
        ["Cash", *[""] * blanks, *own],
        *[values] * bool(len(swaps)),
        [total, *[""] * blanks, *_figures(plan, before, -cash.costs, after, 1)],
    ]


def _figures(plan: PlanView, before: float, trade: float, after: float, share: float) -> list[str]:
    weight = percent(share, 1) if np.isfinite(share) else ""
    return [plan.money(before), plan.money(trade, signed=True), plan.money(after), weight]
