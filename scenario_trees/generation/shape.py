"""A tree's dates and branching, and whether it fits in memory. Nothing large is made here."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise
from operator import mul
from typing import Any

from scenario_trees.errors import InputError, check_choice, check_count, check_number, listed
from scenario_trees.instruments.instrument import Security
from scenario_trees.market.dates import When, as_date, date_after, years_between
from scenario_trees.memory import free_memory

Branching = int | str | Sequence[int]
"""Children per node: a count, or economic x credit draws as "10x20" or (10, 20)."""

SAMPLINGS = ("matched", "plain", "standardised")

BY_ISSUER, _LEAST_LATER = 3, 50
"""Under the fat-tailed model: the first period's children for each single issuer, and the fewest
that this may leave to a later period."""

_MOST_LEAF_CELLS = 2_500_000
"""Leaves times assets, at most, in a tree whose branching is chosen here."""


@dataclass(frozen=True)
class Shape:
    times: tuple[float, ...]
    """Years from the valuation date, which comes first."""
    branches: tuple[int | tuple[int, int], ...]
    sampling: str
    chosen: bool = False
    """Whether the branching was left to `choose_branches`."""

    @property
    def counts(self) -> list[int]:
        return [each if isinstance(each, int) else math.prod(each) for each in self.branches]

    def doubled(self) -> "Shape":
        """Twice the children at every node."""
        more = (
            each * 2 if isinstance(each, int) else (each[0] * 2, each[1]) for each in self.branches
        )
        return Shape(self.times, tuple(more), self.sampling)

    def describe(self) -> str:
        return " then ".join(
            f"{each:,}" if isinstance(each, int) else f"{each[0]} economic x {each[1]} credit"
            for each in self.branches
        )


def tree_shape(
    bonds: Sequence[Security],
    as_of: date,
    dates: Sequence[When],
    branches: Sequence[Branching] | None,
    sampling: str | None,
    confidence: float,
    own_risk: bool = False,
) -> Shape:
    as_of = as_date("as_of", as_of)
    if not bonds:
        raise InputError("A tree needs at least one bond.")
    check_number("confidence", confidence, 0, 1, "It is a fraction: 95% is 0.95.")
    if confidence == 1:
        raise InputError("confidence must be below 1.")
    if isinstance(dates, str) or not isinstance(dates, Sequence) or not dates:
        raise InputError('dates must be a list of one or more, such as ["3m", "6m"].')
    listed("dates", dates)
    times = (0.0, *(years_between(as_of, date_after(as_of, when)) for when in dates))
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise InputError(f"dates must each be later than the one before, and than {as_of}.")
    given = (
        choose_branches(bonds, len(dates), confidence, own_risk) if branches is None else branches
    )
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != len(dates):
        raise InputError(f"branches must be a list with one entry for each of {len(dates)} dates.")
    parsed = tuple(map(_branching, given))
    product = any(isinstance(each, tuple) for each in parsed)
    sampling = sampling or ("plain" if product else "matched")
    check_choice("sampling", sampling, SAMPLINGS)
    if product and sampling == "matched":
        raise InputError(
            "Matched sampling gives every child its own draws, so it takes counts of branches, "
            'not economic x credit products. Give counts, or sampling = "plain".'
        )
    shape = Shape(times, parsed, sampling, branches is None)
    check_memory(shape.counts, len(bonds))
    return shape


def choose_branches(
    bonds: Sequence[Security], stages: int, confidence: float, own_risk: bool = False
) -> list[int]:
    """Enough children to put four in the tail for each source of risk, within a size budget.

    The sources are the short rate, each rating's spread and the credit factor. Single issuers add
    room for branches of their own. The budget shrinks later stages first.

    With `own_risk`, as under the fat-tailed model, bonds of one rating expect alike, so a plan
    picks them by their luck in the first period. That period then gets children for each issuer.
    """
    factors = 2 + min(len({bond.rating for bond in bonds}), 7)
    issuers = len({bond.issuer or bond.id for bond in bonds if not bond.pooled})
    wanted = max(4 * factors / (1 - confidence), 2 * len(bonds)) + 2 * issuers
    leaves = _MOST_LEAF_CELLS / len(bonds)
    counts = []
    for left in range(stages, 0, -1):
        fair = leaves ** (1 / left) * (1.25 if left > 1 else 1)
        if own_risk and left == stages:
            fair = max(fair, min(BY_ISSUER * issuers, leaves / _LEAST_LATER ** (left - 1)))
        counts.append(max(round(min(wanted * (10 if stages == 1 else 1), fair)), 2))
        leaves /= counts[-1]
    return counts


def check_memory(counts: Sequence[int], assets: int) -> None:
    """Refuse a tree that could not be grown and planned on in this machine's free memory."""
    nodes = list(accumulate(counts, mul))
    if nodes[-1] > 1e30:
        raise InputError(
            "A tree of over 1e30 scenarios would fit in no machine. Each date multiplies them by "
            "its `branches`, so use fewer branches or fewer dates."
        )
    # Bytes, measured: a leaf has prices, income and its rows of the tail; an earlier node also
    # has its variables and the solver's factors for them.
    needed = nodes[-1] * (250 + 60 * assets) + sum(nodes[:-1]) * assets * (4000 + 30 * assets)
    if needed > (free := free_memory()):
        raise InputError(
            f"A tree of {nodes[-1]:,} scenarios and {assets:,} assets needs about "
            f"{needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free. Reduce `branches` "
            f"({' x '.join(map(str, counts))}) to about {nodes[-1] * free // needed:,} scenarios, "
            "use fewer dates, or group the bonds into classes."
        )


def _branching(given: Branching) -> int | tuple[int, int]:
    parts: list[Any]
    if isinstance(given, str):
        if not re.fullmatch(r"\s*\d+\s*([xX*]\s*\d+\s*)?", given):
            raise InputError(f'branches: "{given}" is not a count or a product such as "10x20".')
        parts = [int(part) for part in re.findall(r"\d+", given)]
    else:
        parts = list(given) if isinstance(given, Sequence) else [given]
    if not 1 <= len(parts) <= 2:
        raise InputError(f"branches: {given} is not a count or a pair, economic and credit.")
    for part in parts:
        check_count("Each of branches", part)
    return int(parts[0]) if len(parts) == 1 else (int(parts[0]), int(parts[1]))
