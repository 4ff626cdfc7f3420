"""What a reader of a rebalancing must be told."""

from itertools import compress

import numpy as np

from alm.jobs.characteristics import Characteristics
from alm.jobs.rebalance.trading_notes import trading_notes
from models.objectives.base import Objective
from models.objectives.losses import MinRegret
from models.planning.signed_notes import MATERIAL
from models.rebalancing.limit_tests import tested_limits
from models.rebalancing.mandate import TOLERANCE, Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from models.validation.limit_tests import limit_notes
from scenario_trees.words import listed, warnings_first

_FLATTERED = 0.1


def notes(
    book: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    choice: Choice,
    gap: float,
    fund: Characteristics,
) -> tuple[str, ...]:
    """`gap` is the widest of the sweep's and the frontier's."""
    found = [*choice.notes, *_out_of_sample(book, goal, choice)]
    tests = tested_limits(book, mandate, choice.weights)
    found += limit_notes(tests, "Use more `scenarios`.", "`out_of_sample_scenarios`")
    if choice.gap is None:
        found.append('Annealing does not prove its answer the best; method = "exact" can.')
    elif (
        not book.proved(choice.gap)
        and (mandate.pieces or mandate.counts)
        and book.near(goal, choice)
    ):
        found.append(
            "These weights are not proved the best that can be dealt, but none can beat their "
            f"objective by more than {choice.gap:,.6g}."
        )
    elif not book.proved(choice.gap):
        more = bool(mandate.pieces or mandate.counts) and book.solver.time_limit is None
        found.append(
            f"Warning: these weights are not proved the best{_short(choice.gap)}."
            + " Give a `time_limit` to search for longer." * more
        )
    if not book.proved(gap):
        found.append(
            f"Warning: points of the sweep or frontier are not proved the best{_short(gap)}."
        )
    if isinstance(goal, MinRegret) and choice.cost <= 1e-9 * book.scale:
        found.append(
            "Warning: no scenario has any regret, so many portfolios are as good as this one. "
            "Lower the `threshold`."
        )
    if isinstance(goal, MinRegret) and not isinstance(goal.benchmark, bool):
        total = book.first.by_position("benchmark", goal.benchmark).sum()
        if abs(total - 1) > 1e-9:
            found.append(f"The benchmark's shares sum to {total * 100:.10g}%, and were rescaled.")
    found += [*_against_current(book, goal, mandate, choice), *_prices(book), *_signed(mandate)]
    found += _borrowed(mandate, choice)
    if (value := mandate.today @ choice.weights) <= 0:
        found.append(
            f"Warning: the new portfolio has an initial value of {value:,.2f}, so its returns and "
            'shares mean nothing. Narrow the `bounds`, or use keep = "today-value".'
        )
    found += trading_notes(book, mandate, choice.weights, fund)
    shared = set.intersection(*(set(table.notes) for table in book.tables.values()))
    for name, table in book.tables.items():
        found += [note if note in shared else f"{note} ({name})" for note in table.notes]
    return warnings_first(dict.fromkeys(found))


def _shown(book: Rebalancer, goal: Objective, cost: float) -> str:
    value = book.reported(goal, cost)
    return f"{value:,.0f}" if abs(value) >= 1e7 else f"{value:,.8g}"


def _short(gap: float) -> str:
    return f", and may miss it by {gap:,.6g}" if np.isfinite(gap) else ""


def _against_current(
    book: Rebalancer, goal: Objective, mandate: Mandate, choice: Choice
) -> list[str]:
    current = mandate.current
    before = book.cost(current, goal)
    if (
        book.terms.cash
        or (choice.weights == current).all()
        or before - choice.cost > 1e-9 * book.scale
    ):
        return []
    if mandate.breach(current) > TOLERANCE:
        return [
            "The current portfolio breaks the bounds or limits. The trades meet them, and do not "
            f"improve on its objective of {_shown(book, goal, before)}."
        ]
    return [
        "Warning: these trades gain nothing. The current portfolio meets the bounds and limits, "
        f"with an objective of {_shown(book, goal, before)}."
    ]


def _signed(mandate: Mandate) -> list[str]:
    table, swaps = mandate.periods[0].first.map, mandate.periods[0].tree.by_notional
    short, (lower, upper) = (table.total(mandate.periods[0].first.par) < 0) & ~swaps, mandate.bounds
    cases = {
        "Swaps are kept as they are, unless `bounds` or a limit on notional names them": (
            swaps & (lower == 1) & (upper == 1)
        ),
        "Short positions may be kept or bought back, and are extended only if `bounds` names "
        "them or allows short sales": short & (upper <= 1),
    }
    return [f"{k}: {listed(compress(table.names, v))}." for k, v in cases.items() if v.any()]


def _borrowed(mandate: Mandate, choice: Choice) -> list[str]:
    swaps, value = mandate.today * mandate.periods[0].first.swaps, mandate.periods[0].first.value
    raised = min(swaps.sum(), 0) - swaps @ choice.weights
    if raised <= MATERIAL * value:
        return []
    return [
        f"Warning: the trades raise {raised:,.2f}, or {raised / value:.1%} of the "
        "initial value, by taking on swaps of negative value. A real fund would post that as "
        "collateral, and could not invest it. Trade only swaps that are near the par rate."
    ]


def _prices(book: Rebalancer) -> list[str]:
    """A bond without a market price is worth what its rating says, and agencies' ratings differ."""
    found, (first, table) = [], next(iter(book.tables.items()))
    for name, other in book.tables.items():
        if (apart := np.abs(other.today - table.today)).max() > 1e-9 * book.scale:
            at = int(apart.argmax())
            found.append(
                f'Warning: "{table.names[at]}" is worth {table.today[at]:,.2f} under {first} '
                f"and {other.today[at]:,.2f} under {name}. Trades, limits and every agency's "
                f"return use the values under {first}. Market prices would make them agree."
            )
    return found


def _out_of_sample(book: Rebalancer, goal: Objective, choice: Choice) -> list[str]:
    if not book.out_of_sample:
        return ["The weights were not tested out of sample, so sampled figures flatter them."]
    current = book.first.current
    was, now = (book.cost(each, goal, out_of_sample=True) for each in (current, choice.weights))
    gained = book.cost(current, goal) - choice.cost
    words = (
        f"out of sample the objective goes from {_shown(book, goal, was)} to "
        f"{_shown(book, goal, now)}, against "
        f"{_shown(book, goal, choice.cost)} in sample"
    )
    if gained > 0 and now > was:
        return [f"Warning: these trades do not help: {words}. Use more `scenarios`."]
    # A reward for expected value is not risk, and would hide the error in what is.
    risk = choice.cost + getattr(goal, "tau", 0) * (book.first.expected @ choice.weights)
    if now - choice.cost > max(_FLATTERED * abs(risk), 1e-9 * book.scale):
        return [f"Warning: {words}. Quote the out-of-sample figures, or use more `scenarios`."]
    return []
