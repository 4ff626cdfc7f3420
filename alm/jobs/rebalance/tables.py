"""A rebalancing's figures as DataFrames."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.rebalance.totals import TradeTotals
from models.credit_risk.distribution import Distribution, Interval
from models.objectives.base import Objective
from models.objectives.losses import MinRegret
from models.rebalancing.accounts import Outcome
from models.rebalancing.frontiers import Appetites
from models.rebalancing.limit_tests import tested_limits
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats, Ints


def positions(table: Losses, weights: Floats, lots: Ints | None) -> pd.DataFrame:
    """A position that is not held has no `weight`, and is listed only if it is bought."""
    grouped, current = table.map, table.current
    found = pd.DataFrame(map(vars, grouped.positions)).rename(columns={"name": "position"})
    swaps, multiples = found.pop("by_notional"), table.multiples(weights)
    found["weight"] = multiples
    if lots is not None:
        found["lots"] = grouped.total(1.0 * lots).astype(np.int64)
    before, after = (grouped.total(table.today * each) for each in (current, weights))
    found = found.assign(before=before, trade=after - before, after=after)
    if not current.all():
        found["new_bonds"] = grouped.total(table.today * weights * (1 - current))
    if swaps.any():
        notional = np.where(swaps, grouped.total(table.par), np.nan)
        found = found.assign(notional_before=notional, notional_after=notional * multiples + 0.0)
    return found[grouped.held | (after != 0)].reset_index(drop=True)


def trades(book: Rebalancer, weights: Floats) -> pd.DataFrame:
    table, current = book.first, book.first.current
    names, multiples = np.array(table.map.names)[table.map.of], np.where(current, weights, np.nan)
    found = pd.DataFrame({"position": names, "weight": multiples})
    found["trade"], changed = table.today * (weights - current), weights != current
    if table.lines:
        before, after = book.par(weights)
        found, changed = found.iloc[table.line_columns], changed[table.line_columns]
        found = found.assign(trade=(after - before) * table.line_prices, units=after - before)
        found.insert(0, "bond", [each.bond for each in table.lines])
    return found[changed].sort_values("trade", ascending=False, ignore_index=True)


def limits(book: Rebalancer, mandate: Mandate, weights: Floats) -> pd.DataFrame:
    tests = {each.condition: each for each in tested_limits(book, mandate, weights)}
    rows = []
    for each in mandate.statuses(weights):
        own, test = each.condition, tests.get(each.condition)
        found = (*astuple(test.estimate)[1:], test.verdict) if test else (*[np.nan] * 3, None)
        rows.append((own.name, own.side, each.level, each.value, *found, each.furthest))
    heads = ["name", "side", "level", "value", "out_of_sample", "low", "high", "verdict"]
    return pd.DataFrame(rows, columns=[*heads, "furthest"])


def measures(outcome: Outcome, levels: Sequence[float], sampled: bool) -> dict[str, Interval]:
    """Losses are from the no-migration value, but credit VaR is from the mean."""
    found = Distribution(-outcome.losses, outcome.probabilities, sampled)
    figures = {"expected_loss": found.mean * -1, "std": found.std}
    for tail in map(found.tail, levels):
        figures[f"var_{tail.confidence}"] = tail.fixed_var + -found.mean.value
        figures[f"cvar_{tail.confidence}"] = tail.fixed_shortfall + -found.mean.value
        figures[f"credit_var_{tail.confidence}"] = tail.var
    return figures


def comparison(
    book: Rebalancer, goal: Objective, weights: tuple[Floats, Floats], levels: Sequence[float]
) -> pd.DataFrame:
    """`low` and `high` bound the out-of-sample figure after, with 95% confidence.

    `scenarios` says what `sample` does, in the released words.
    """
    rows: list[tuple[Any, ...]] = []
    for tested in (False, True)[: 1 + all(table.out_of_sample for table in book.tables.values())]:
        pairs = zip(*(book.outcomes(each, tested) for each in weights), strict=True)
        for agency, (before, after) in zip(book.tables, pairs, strict=True):
            labels, none = (agency, "fresh" if tested else "optimiser"), (np.nan, np.nan)
            costs = (book.reported(goal, each.cost(goal)) for each in (before, after))
            rows.append((*labels, "objective", *costs, *none))
            values = (float(book.first.today @ each) for each in weights)
            rows.append((*labels, "value_today", *values, *none))
            means = (each.future - each.expected_loss for each in (before, after))
            rows.append((*labels, "expected_value", *means, *none))
            was, now = (measures(each, levels, tested) for each in (before, after))
            rows += [
                (*labels, name, was[name].value, e.value, *((e.low, e.high) if tested else none))
                for name, e in now.items()
            ]
    heads = ["agency", "scenarios", "measure", "before", "after", "low", "high"]
    table = pd.DataFrame(rows, columns=heads)
    return table.assign(
        sample=np.where(table["scenarios"] == "fresh", "out-of-sample", "in-sample")
    )


def sweep(
    book: Rebalancer, found: Sequence[tuple[MinRegret, Choice]], levels: Sequence[float]
) -> pd.DataFrame:
    return pd.DataFrame(
        {"threshold": goal.threshold, **_point(book, goal, choice.weights, levels)}
        for goal, choice in found
    )


def frontier(
    book: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    found: Iterable[tuple[str, Floats]],
    levels: Sequence[float],
) -> pd.DataFrame:
    return pd.DataFrame(
        {"portfolio": label, "return": mandate.value(mandate.growth, weights)}
        | _point(book, goal, weights, levels)
        for label, weights in found
    )


def turnover_curve(
    book: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    found: Iterable[tuple[float, Choice | None]],
    levels: Sequence[float],
) -> pd.DataFrame:
    """A row for each `max_turnover`. Where the other limits need more, it has no figures."""

    def row(weights: Floats) -> dict[str, float]:
        tested = book.cost(weights, goal, True) if book.out_of_sample else np.nan
        figures = {"return": mandate.value(mandate.growth, weights)}
        figures["out_of_sample"] = book.reported(goal, tested)
        return figures | _point(book, goal, weights, levels, traded=True)

    rows = [{"max_turnover": level} | (row(e.weights) if e else {}) for level, e in found]
    return pd.DataFrame(rows, columns=["max_turnover", *row(mandate.current)])


def appetites(book: Rebalancer, lots: Lots, found: Appetites) -> pd.DataFrame:
    """A row for each tau and each choice of whom to trust. `believed_var` is that agency's."""
    rows, goal = [], lots.goal
    for tau, choices in found.items():
        for place, (name, choice) in enumerate(zip(["all", *book.tables], choices, strict=False)):
            outcomes = book.outcomes(choice.weights)
            risks = list(map(goal.credit_var, outcomes))
            rows.append(
                {
                    "tau": tau,
                    "trusting": name,
                    "objective": book.reported(goal, choice.cost),
                    "expected_value": min(each.future - each.expected_loss for each in outcomes),
                    "credit_var": max(risks),
                    "believed_var": risks[place - 1] if place else max(risks),
                }
                | _traded(book, choice.weights, book.terms.costs_given)
                | _by_name("lots", book.first.names, lots.of(choice.weights))
            )
    return pd.DataFrame(rows)


def _point(
    book: Rebalancer,
    goal: Objective,
    weights: Floats,
    levels: Sequence[float],
    traded: bool = False,
) -> dict[str, float]:
    """Each figure is the worst agency's, in sample. A new bond has its par, and not a weight."""
    first, found = book.first, [measures(each, levels, False) for each in book.outcomes(weights)]
    worst = {name: max(each[name].value for each in found) for name in found[0]}
    held, new = first.map.held, first.current[first.line_columns] == 0
    return (
        {"objective": book.reported(goal, book.cost(weights, goal)), **worst}
        | _traded(book, weights, traded or book.terms.costs_given)
        | _by_name("weight", compress(first.map.names, held), first.multiples(weights)[held])
        | _by_name("par", compress((e.bond for e in first.lines), new), book.par(weights)[1][new])
    )


def _traded(book: Rebalancer, weights: Floats, wanted: bool) -> dict[str, float]:
    totals = TradeTotals.of(book, weights)
    return {key: getattr(totals, key) for key in ("turnover", "transaction_costs") if wanted}


def _by_name(prefix: str, names: Iterable[str], amounts: Floats | Ints) -> dict[str, float]:
    return {f"{prefix}:{n}": each for n, each in zip(names, amounts.tolist(), strict=True)}
