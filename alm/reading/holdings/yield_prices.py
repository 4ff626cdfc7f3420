"""Prices for the bonds that a file quotes only by their yields."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.positions import Holding
from scenario_trees.analytics.yields import quoted_yields
from scenario_trees.instruments.schedule import coupon_periods, is_bullet
from scenario_trees.market.curves import Curve

_NO_CURVE = Curve(np.array([0.0, 1.0]), np.zeros(2))
"""A fixed coupon's yield needs none."""


def with_prices_from_yields(
    positions: Sequence[Holding], as_of: date, assumed: Assumed
) -> list[Holding]:
    """Newton's method on the yield that an analysis quotes, so that it gives the file's back."""
    positions = list(positions)
    wanted = {at: rate for at, e in enumerate(positions) if (rate := _quoted(e)) is not None}
    if not wanted:
        return positions
    bonds = [positions[at].bond for at in wanted]
    periods = [coupon_periods(bond, as_of) for bond in bonds]
    accrued = np.array([bond.accrued(as_of) for bond in bonds])
    prices, rates = 1 + accrued, np.array(list(wanted.values()))
    for _ in range(30):
        found = quoted_yields(bonds, periods, prices, as_of, _NO_CURVE)
        steps = np.clip((found.to_maturity - rates) * found.modified_duration, -0.5, 0.5)
        prices = prices * np.exp(steps)
        if np.abs(steps).max() < 1e-11:
            break
    for at, bond, price in zip(wanted, bonds, (100 * (prices - accrued)).tolist(), strict=True):
        if 1 <= price <= 400:
            positions[at] = replace(positions[at], bond=replace(bond, price=price))
            assumed.inferred.add(bond.id)
            assumed.note(positions[at].line, "no price, so priced at the yield (missing_price)")
    return positions


def _quoted(position: Holding) -> float | None:
    """A linker's yield may be real or nominal, and a floater's rests on its publisher's rates."""
    line, bond = position.line, position.bond
    if bond.price is not None or not is_bullet(bond):
        return None
    worst = None if line.callable else line.published.get("yield_to_worst")
    return line.published.get("yield_to_maturity", worst)
