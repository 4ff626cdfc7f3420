"""A backtest of bonds as tables: by policy, by period and by bond."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.backtest.performance import EXACT, against_index, column
from alm.jobs.trade_list import trade_list
from models.backtest import statistics
from models.backtest.bonds.periods import IndexPeriod
from models.backtest.bonds.walk import BondEntry
from scenario_trees.arrays import Flags, Floats
from scenario_trees.calibration.history import INDEX
from scenario_trees.snapshots.period import ESTIMATED_COUPON

BondBooks = Mapping[str, Sequence[BondEntry]]
LEFT_INDEX = "left-index"
_EVENTS = ["date", "policy", "id", "issuer", "event", "event_date", "price", "assumed", "basis"]


def periods_of(books: BondBooks) -> list[IndexPeriod]:
    return [each.period for each in next(iter(books.values()))]


def rests_on_assumption(period: IndexPeriod) -> Flags:
    """The bonds whose value at the period's end is a rule's, and not the data's."""
    names = {each.id for each in period.records if each.assumed and each.event != ESTIMATED_COUPON}
    return np.array([bond.id in names for bond in period.bonds])


def by_policy(books: BondBooks, row: Callable[[Sequence[BondEntry]], Any]) -> pd.DataFrame:
    return pd.DataFrame([*map(row, books.values())], index=pd.Index([*books], name="policy"))


def performance(entries: Sequence[BondEntry]) -> dict[str, Any]:
    periods, first = [each.period for each in entries], entries[0]
    found = against_index(entries, column(periods, "index_return"), column(periods, "years"))
    low, high = statistics.deviation_interval(found["tracking_error"], len(entries))
    return found | {
        "tracking_error_low": low,
        "tracking_error_high": high,
        "opening_cost": 1 - first.invested / first.wealth,
        "holdings": float(np.mean([np.count_nonzero(each.after) for each in entries])),
        "final_value": entries[-1].invested * (1 + entries[-1].gross),
    }


def risk(entries: Sequence[BondEntry]) -> dict[str, Any]:
    """Before costs, which no forecast of risk is meant to cover."""
    periods = [each.period for each in entries]
    years, ex_ante = column(periods, "years"), column(entries, "ex_ante")
    active, tested = column(entries, "gross") - column(periods, "index_return"), ex_ante >= EXACT
    bias = statistics.bias_statistic(active[tested], ex_ante[tested], years[tested])
    low, high = statistics.deviation_interval(bias, count := int(tested.sum()))

    def typical(errors: Floats) -> float:
        return float(np.sqrt(np.average(errors**2, weights=years)))

    return {
        "ex_ante_tracking_error": typical(ex_ante),
        "ex_ante_without_default": typical(column(entries, "ex_ante_without_default")),
        "realised_tracking_error": statistics.tracking_error(active, 1 / years),
        **{"bias": bias, "bias_low": low, "bias_high": high, "tested": count},
    }


def index_table(periods: Sequence[IndexPeriod]) -> pd.DataFrame:
    rows = [
        {
            "date": pd.Timestamp(each.start),
            "end": pd.Timestamp(each.end),
            "years": each.years,
            "bonds": np.count_nonzero(each.weights),
            "duration": each.weights @ each.durations,
            "index_return": each.index_return,
            "assumed_weight": each.weights @ rests_on_assumption(each),
        }
        for each in periods
    ]
    return pd.DataFrame(rows)


def decisions(books: BondBooks) -> pd.DataFrame:
    rows = [
        {
            "date": pd.Timestamp(each.period.start),
            "policy": name,
            "status": each.decision.status,
            "value": each.wealth,
            "holdings": np.count_nonzero(each.after),
            "cash_weight": each.cash / each.invested,
            "outside_index": each.weights @ (each.period.weights == 0),
            "unpriced_weight": each.weights @ ~each.period.quoted,
            "active_duration": (each.weights - each.period.weights) @ each.period.durations,
            "turnover": each.dealt.sum() / each.wealth,
            "cost_share": each.dealt @ each.cost_rates / each.wealth,
            "ex_ante_tracking_error": each.ex_ante,
            "return_before_costs": each.gross,
            "return": each.net,
            "index_return": each.period.index_return,
            "reason": each.decision.reason,
        }
        for name, entries in books.items()
        for each in entries
    ]
    return pd.DataFrame(rows)


def holdings(books: BondBooks) -> pd.DataFrame:
    def table(entry: BondEntry) -> pd.DataFrame:
        period, held = entry.period, np.flatnonzero(entry.after)
        bonds = [period.bonds[at] for at in held]
        terms = {
            key: [getattr(e, key) for e in bonds] for key in ("id", "issuer", "rating", "sector")
        }
        figures = {
            "par": entry.after,
            "market_value": entry.after * period.prices,
            "weight": entry.weights,
            "index_weight": period.weights,
            "duration": period.durations,
            "quoted": period.quoted,
            "return": period.returns,
        }
        prices = {"clean_price": [each.price for each in bonds]}
        return pd.DataFrame(terms | prices | {key: each[held] for key, each in figures.items()})

    return _stacked(books, table)


def trades(books: BondBooks) -> pd.DataFrame:
    def table(entry: BondEntry) -> pd.DataFrame:
        period, positions = entry.period, (entry.before, entry.after)
        found = trade_list(period.bonds, period.start, *positions, period.prices, entry.cost_rates)
        places = pd.Index([each.id for each in period.bonds]).get_indexer(found["id"])
        return found.assign(quoted=period.quoted[places], by_rule=entry.forced[places])

    return _stacked(books, table)


def events(books: BondBooks, members: Mapping[date, set[str]]) -> pd.DataFrame:
    """For the index and each fund that held the bond. `members` are the index's, by date."""
    rows = []
    for number, period in enumerate(periods_of(books)):
        holders = {INDEX: period.weights} | {n: own[number].weights for n, own in books.items()}
        places = {bond.id: at for at, bond in enumerate(period.bonds)}
        happened = [
            (places[each.id], each.event, each.date, each.price, each.assumed, each.basis)
            for each in period.records
        ]
        told = {each.id for each in period.records if each.event != ESTIMATED_COUPON}
        happened += [
            (at, LEFT_INDEX, period.end, None, False, "it is still priced")
            for name, at in places.items()
            if period.weights[at] and name not in told and name not in members[period.end]
        ]
        for at, event, day, *rest in happened:
            bond, start = period.bonds[at], pd.Timestamp(period.start)
            what = bond.id, bond.issuer, event, pd.Timestamp(day), *rest
            rows += [
                (start, name, *what, weights[at], period.returns[at])
                for name, weights in holders.items()
                if weights[at]
            ]
    table = pd.DataFrame(rows, columns=[*_EVENTS, "weight", "return"])
    return table.astype({"price": float, "assumed": bool, "weight": float, "return": float})


def _stacked(books: BondBooks, table: Callable[[BondEntry], pd.DataFrame]) -> pd.DataFrame:
    parts = {
        (pd.Timestamp(each.period.start), name): table(each)
        for name, entries in books.items()
        for each in entries
    }
    return stacked(parts, ["date", "policy"])


def stacked(parts: Mapping[Any, pd.DataFrame], names: Iterable[str]) -> pd.DataFrame:
    """One under another, with their keys as the first columns. An empty one has no types."""
    filled = {key: each for key, each in parts.items() if len(each)} or parts
    return pd.concat(filled, names=[*names, None]).droplevel(-1).reset_index()
