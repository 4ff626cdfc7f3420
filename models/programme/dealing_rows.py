"""The least sizes and the lots of `Dealing`, as the rows of an exact MIP.

A position that the fund has is kept, added to, sold in part or closed. With each variable a share
of initial wealth, and `held`, `buying` and `selling` each 0 or 1:

    sell = part + opening (1 - held)           buying + selling <= held
    least purchase x buying <= buy <= most purchase x buying
    least sale x selling <= part <= (opening - least position) x selling

A new position needs only `held`. `buy` and `part` are whole numbers of lots. The sizes are rounded
inwards to lots, so these rows are the convex hull of one asset's choices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.programme.affine import Affine
from models.programme.dealing import Dealing
from models.programme.problem import Problem, Rows, Switches, WholeLots
from scenario_trees.arrays import Flags, Floats, Ints

_FINEST = 5e-9
"""A lot under this share of wealth is within a solver's tolerance. The ledger rounds to it."""


@dataclass(frozen=True)
class Dealt:
    """One date's columns, and the figures that go with them. All have one shape, assets last.

    `held` is the switch without which `holding` is zero. `opening` is in par, `per_par` is what a
    unit of par counts as in the columns, and `most` is the most that one holding could be.
    """

    holding: Ints
    buy: Ints
    sell: Ints
    held: Ints
    opening: Floats
    per_par: Floats
    most: Floats
    labels: Callable[[], list[Any]]


def write_dealing(problem: Problem, dealing: Dealing, dealt: Dealt) -> None:
    """Add the rules to `problem`, with the `switches` and `lots` that a start is made from."""
    opening, per_par = dealt.opening, dealt.per_par
    ruled, size = dealing.ruled & (per_par > 0), np.abs(opening) * per_par
    new, owned = ruled & (opening == 0), ruled & (opening != 0)
    room = dealing.lots_below((dealt.most - size).clip(0) / np.where(ruled, per_par, 1)) * per_par
    room = np.where(opening < 0, 0, room)
    purchase = dealing.least_purchase(opening) * per_par
    least_sale, most_sale = (each * per_par for each in dealing.part_sales(opening))
    most_sale = np.where(most_sale < least_sale, 0, most_sale)

    def add(name: str, chosen: Flags, upper: Floats, integer: bool = True) -> Ints:
        def labels() -> list[Any]:
            return [each for each, on in zip(dealt.labels(), chosen.ravel(), strict=True) if on]

        return problem.add(name, (chosen.sum(),), 0, upper[chosen], integer=integer, labels=labels)

    def between(name: str, amount: Ints, on: Ints, least: Floats, most: Floats) -> None:
        over = Affine.each(amount) - Affine.each(on, most)
        under = Affine.each(on, least) - Affine.each(amount)
        problem.rows[f"{name}_size"] = Rows(Affine.stack([over, under]))

    least_held = np.where(new, purchase, np.where(owned, size - most_sale, 0))
    problem.switches["held_0"] = Switches(
        dealt.held.ravel(), dealt.holding.reshape(-1, 1), least_held.ravel()
    )
    if new.any():
        between("new_position", dealt.buy[new], dealt.held[new], purchase[new], room[new])
    part = np.zeros_like(dealt.sell)
    if owned.any():
        part[owned] = add("part_sale", owned, most_sale, integer=False)
        buying = add("buying", owned, 1.0 * ((room >= purchase) & (opening > 0)))
        selling = add("selling", owned, 1.0 * (most_sale > 0))
        sides = []
        for name, amount, on, least, most in (
            ("purchase", dealt.buy, buying, purchase, room),
            ("sale", part, selling, least_sale, most_sale),
        ):
            # Buying back a short position is its sale.
            own = (opening[owned] > 0) | (amount is part)
            columns = amount[owned][own]
            between(name, columns, on[own], least[owned][own], most[owned][own])
            sides.append((on[own], columns[:, None], least[owned][own]))
        switch, amounts, sizes = map(np.concatenate, zip(*sides, strict=True))
        problem.switches["dealt"] = Switches(switch, amounts, sizes)
        held, taken_off = dealt.held[owned], np.where(opening < 0, dealt.buy, dealt.sell)[owned]
        closed = size[owned] - Affine.each(held, size[owned])
        problem.rows["closing"] = Rows(
            Affine.of(np.c_[taken_off, part[owned]], [1, -1]) - closed, True
        )
        problem.rows["one_way"] = Rows(Affine.of(np.c_[buying, selling, held], [1, 1, -1]))
    lot = dealing.lot * per_par
    for name, amount, chosen, most in (
        ("lots_bought", dealt.buy, ruled & (opening >= 0), room),
        ("lots_sold", part, owned, most_sale),
    ):
        if not (chosen := chosen & (lot > 0)).any():
            continue
        # The columns are the same whatever the sizes, as a user's own constraints name them.
        coarse = chosen & (lot >= _FINEST)
        count = add(name, chosen, np.rint(most / np.where(coarse, lot, np.inf)))[coarse[chosen]]
        if (chosen := coarse).any():
            whole = Affine.each(amount[chosen]) - Affine.each(count, lot[chosen])
            problem.rows[f"whole_{name}"] = Rows(whole, equal=True)
            problem.lots[f"whole_{name}"] = WholeLots(count, amount[chosen], lot[chosen])
