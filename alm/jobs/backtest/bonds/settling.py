"""Settling and checking a backtest of bonds before any date is run, and describing it."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from alm.jobs.backtest.bonds.markets import Markets, markets_on
from alm.jobs.backtest.checks import hindsight, named_policies
from alm.record import Facts
from models.backtest.accounts import cost_rates
from models.backtest.bonds.policies import BondPolicy, OwnBondPolicy
from models.backtest.bonds.setup import FALLBACKS, HOLD, LEAVERS, POLICY, SELL, UNPRICED, BondSetup
from models.backtest.bonds.tracking import TrackIndex, check_names
from models.programme.costs import Costs
from models.programme.dealing import Dealing, Par
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import (
    InputError,
    about,
    check_choice,
    check_count,
    check_number,
    check_type,
)
from scenario_trees.market.dates import as_date, date_after, is_tenor
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.snapshots.series import Snapshots
from scenario_trees.words import WARNING, counted

CASH = 100_000_000.0
_EARLY = timedelta(days=4)
"""A month's last trading day can be this much before its end."""


def settle_bonds(
    snapshots: Snapshots,
    policies: Mapping[str, Any],
    market: Markets,
    *,
    credit: Credit | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    cash: float = CASH,
    transaction_costs: Costs = 0.0,
    count_opening_cost: bool = False,
    rebalance_every: int | str = 1,
    min_position: Par = 0.0,
    min_trade: Par = 0.0,
    lot: Par = 0.0,
    leavers: str = POLICY,
    sell_unpriced: bool = True,
    interest_on_income: bool = False,
    fallback: str = HOLD,
    seed: int = 0,
) -> tuple[BondSetup, list[str]]:
    """The setup, and the notes on it."""
    check_type("snapshots", snapshots, Snapshots, "Snapshots, as read_snapshots gives")
    check_type("credit", credit, (Credit, type(None)), "a Credit")
    check_number("cash", cash)
    if cash <= 0:
        raise InputError(
            f"cash is what the fund starts with, and must be above zero, not {cash:g}."
        )
    check_type("count_opening_cost", count_opening_cost, bool, "true or false")
    check_type("interest_on_income", interest_on_income, bool, "true or false")
    check_choice("leavers", leavers, LEAVERS)
    check_type("sell_unpriced", sell_unpriced, bool, "true or false")
    check_choice("fallback", fallback, FALLBACKS)
    check_count("seed", seed, 0)
    first, last = _places(snapshots.dates, start, end)
    dates = snapshots.dates[first : last + 1]
    setup = BondSetup(
        snapshots=snapshots,
        first=first,
        policies=named_policies(policies, BondPolicy, OwnBondPolicy, "FullReplication()"),
        rebalancing=_rebalancing(dates[:-1], rebalance_every),
        markets=markets_on(dates, market),
        credit=credit or Credit(),
        cash=float(cash),
        transaction_costs=transaction_costs,
        count_opening_cost=count_opening_cost,
        sizes={"min_position": min_position, "min_trade": min_trade, "lot": lot},
        leavers=leavers,
        unpriced=SELL if sell_unpriced else HOLD,
        interest_on_income=interest_on_income,
        fallback=fallback,
        seed=seed,
    )
    for name, policy in setup.policies.items():
        if isinstance(policy, TrackIndex):
            with about(f'The policy "{name}"'):
                check_names(policy, snapshots[first : last + 1])
    return setup, [*snapshots[first : last + 1].notes, *_notes(setup)]


def facts(setup: BondSetup) -> Facts:
    dates, market = setup.dates, setup.markets[0]
    days = [(later - day).days for day, later in pairwise(dates)]
    members = [np.count_nonzero(each.index) for each in setup.snapshots[setup.first :][: len(days)]]
    sizes = [f"{key} {_amounts(e, 1, '')}" for key, e in setup.sizes.items() if e]
    opening = "counts in" if setup.count_opening_cost else "is shown apart from"
    income = "the government curve's rate" if setup.interest_on_income else "nothing"
    due = sum(setup.rebalancing)
    return [
        (
            "Period",
            f"{dates[0]} to {dates[-1]}: {counted(len(days), 'period')} of {_span(days)} days",
        ),
        ("Index", f"{_span(members)} bonds, weighted by market value at each period's start"),
        (
            "Opening fund",
            f"{setup.cash:,.2f} in cash. The cost of investing it {opening} the returns",
        ),
        ("Rebalancing", "on every date" if due == len(days) else f"on {due} of {len(days)} dates"),
        ("Transaction costs", _amounts(setup.transaction_costs, 1e4, "bp")),
        ("Dealing sizes, in par", "; ".join(sizes) or "any"),
        (
            "Coupons and principal",
            f"earn {income} until the period's end, in the index as in a fund",
        ),
        ("Cash", "that is kept after trading earns the government curve's rate for the period"),
        ("Bonds that leave the index", LEAVERS[setup.leavers]),
        ("Bonds with no price", UNPRICED[setup.unpriced]),
        ("Bonds in default", "become cash at the period's end, at their price in default"),
        ("With no plan", FALLBACKS[setup.fallback]),
        ("Government curve", f"each date's own; the first is {market.curves[RATE].description}"),
        ("Market model", "fat-tailed" if market.fat_tailed else "Gaussian"),
    ]


def _span(counts: Sequence[Any]) -> str:
    return " to ".join(f"{each:,}" for each in sorted({min(counts), max(counts)}))


def _amounts(given: Any, scale: float, unit: str) -> str:
    table = given if isinstance(given, Mapping) else {"other": given}
    shown = {key: f"{each * scale:,.10g}{unit}" for key, each in table.items()}
    return shown["other"] if [*shown] == ["other"] else ", ".join(map(" ".join, shown.items()))


def _places(dates: Sequence[date], start: Any, end: Any) -> tuple[int, int]:
    """The first snapshot on or after `start`, and the last on or before `end`."""
    low = date.min if start is None else as_date("start", start)
    high = date.max if end is None else as_date("end", end)
    if len(inside := [at for at, day in enumerate(dates) if low <= day <= high]) < 2:
        between = " from start to end" * (start is not None or end is not None)
        raise InputError(
            f"A backtest needs two snapshots or more, and has {len(inside)}{between}. They run "
            f"from {dates[0]} to {dates[-1]}."
        )
    return inside[0], inside[-1]


def _rebalancing(dates: Sequence[date], every: int | str) -> list[bool]:
    if not isinstance(every, str):
        check_count("rebalance_every", every)
        return [at % every == 0 for at in range(len(dates))]
    if not is_tenor(every) or date_after(dates[0], every) <= dates[0]:
        raise InputError(
            f'rebalance_every is a number of snapshots or a span such as "3m", not "{every}".'
        )
    due, found = dates[0], []
    for day in dates:
        found.append(day >= due)
        if found[-1]:
            later = date_after(day, every)
            due = later - min(_EARLY, (later - day) / 7)
    return found


def _notes(setup: BondSetup) -> list[str]:
    """Also refuses costs and sizes that are wrong, or that name no bond of any date."""
    every = {bond.id: bond.rating for each in setup.snapshots for bond in each.bonds}
    notes = cost_rates([*every], [*every.values()], setup.transaction_costs)[1]
    Dealing.of([*every], **setup.sizes)
    risky = any(rating != GOVERNMENT for rating in every.values())
    notes += hindsight(setup.markets[0], setup.credit if risky else None, risky)
    curves = [each.curves[RATE].log_discount([1, 5, 30]) for each in setup.markets]
    if not np.ptp(curves, axis=0).any():
        notes.append(
            f"{WARNING} the government curve is the same on every date. The attribution then shows "
            "no return from the curve, and counts any move in rates as spread or selection. Give a "
            "file with a curve for each date."
        )
    if not setup.markets[0].fat_tailed:
        notes.append(
            f"{WARNING} the Gaussian model has one rate factor, and no risk by sector or issuer. "
            'Its ex-ante tracking errors miss those risks. Use model = "fat-tailed".'
        )
    return notes
