"""A rebalancing's figures as DataFrames."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from models.credit_risk.distribution import Distribution, Interval
from models.objectives.base import Objective
from models.objectives.losses import MeanVaR, MinRegret
from models.rebalancing.accounts import Outcome
from models.rebalancing.frontiers import Appetites
from models.rebalancing.limit_tests import tested_limits
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats, Ints


def positions(table: Losses, weights: Floats, lots: Ints | None) -> pd.DataFrame:
    found = pd.DataFrame(map(vars, table.positions)).rename(columns={"name": "position"})
    swaps = found.pop("by_notional")
    found = found.assign(weight=weights, **({} if lots is None else {"lots": lots}))
    after = table.today * weights
    found = found.assign(before=table.today, trade=after - table.today, after=after)
    if not swaps.any():
        return found
    notional = np.where(swaps, table.par, np.nan)
    return found.assign(notional_before=notional, notional_after=notional * weights + 0.0)


def trades(table: Losses, weights: Floats) -> pd.DataFrame:
    change = weights - 1
    found = pd.DataFrame(
        {"position": table.names, "weight": weights, "trade": table.today * change}
    )
    if table.lines:
        lines = (vars(each).values() for each in table.lines)
        bond, at, par, price = map(np.array, zip(*lines, strict=True))
        found = found.iloc[at].assign(trade=par * price * change[at], units=par * change[at])
        found.insert(0, "bond", bond)
    return found[found["weight"] != 1].sort_values("trade", ascending=False, ignore_index=True)


def limits(book: Rebalancer, mandate: Mandate, weights: Floats) -> pd.DataFrame:
    tests = {each.condition: each for each in tested_limits(book, mandate, weights)}
    rows = []
    for each in mandate.statuses(weights):
        own, test = each.condition, tests.get(each.condition)
        found = (*astuple(test.estimate)[1:], test.verdict) if test else (*[np.nan] * 3, None)
        rows.append((own.name, own.side, each.level, each.value, *found))
    heads = ["name", "side", "level", "value", "out_of_sample", "low", "high", "verdict"]
    return pd.DataFrame(rows, columns=heads)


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


def appetites(book: Rebalancer, goal: MeanVaR, lots: Lots, found: Appetites) -> pd.DataFrame:
    """A row for each tau and each choice of whom to trust. `believed_var` is that agency's."""
    rows = []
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
                | _by_name("lots", book, lots.of(choice.weights))
            )
    return pd.DataFrame(rows)


def _point(
    book: Rebalancer, goal: Objective, weights: Floats, levels: Sequence[float]
) -> dict[str, float]:
    """Each figure is the worst agency's, in sample."""
    found = [measures(each, levels, False) for each in book.outcomes(weights)]
    worst = {name: max(each[name].value for each in found) for name in found[0]}
    objective = book.reported(goal, book.cost(weights, goal))
    return {"objective": objective, **worst, **_by_name("weight", book, weights)}


def _by_name(prefix: str, book: Rebalancer, amounts: Floats | Ints) -> dict[str, float]:
    return {
        f"{prefix}:{n}": each for n, each in zip(book.first.names, amounts.tolist(), strict=True)
    }
