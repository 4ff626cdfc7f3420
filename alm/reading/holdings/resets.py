"""The margins of fixed-to-floating notes, where a file gives only the date of the reset."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.floaters import short_rate
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.workouts import Workouts, years_to
from alm.reading.holdings.yields import is_high_yield
from scenario_trees.arrays import Floats
from scenario_trees.instruments.terms import Floating
from scenario_trees.market.market import RATE, Market

_LEAST, _MOST = 0.003, 0.1
"""A margin outside these shows a faulty yield."""
_CUSHION = 0.0025
"""A note whose margin is this much above its spread is expected to be called."""
_USUAL = {False: 0.015, True: 0.04}
"""By whether it is high yield."""


def with_resets(
    positions: Sequence[Holding], as_of: date, market: Market | None, assumed: Assumed
) -> list[Holding]:
    """A note without a margin is also taken to have a par call at its reset, as nearly all do."""
    positions = list(positions)
    places = [at for at, each in enumerate(positions) if each.line.terms.fixed_until]
    places = [at for at in places if positions[at].line.coupon and not positions[at].bond.linked]
    notes = [positions[at] for at in places]
    implied, spreads = _margins(notes, as_of, market)
    for at, each, *margins in zip(places, notes, implied.tolist(), spreads.tolist(), strict=True):
        line, terms = each.line, each.line.terms
        margin = terms.margin
        if margin is None:
            margin, fact = _chosen(each, *margins)
            assumed.note(line, f"fixed-to-floating, with {fact}")
            if _LEAST <= margins[0] <= _MOST:
                assumed.inferred.add(each.bond.id)
        if terms.margin is None and terms.first_call is None and not line.never_called:
            line = replace(line, terms=replace(terms, par_call_date=terms.fixed_until))
            assumed.note(line, "fixed-to-floating, and taken to be callable at par at the reset")
        floating = Floating(margin, terms.fixed_until, terms.reset_frequency)
        positions[at] = replace(each, line=line, bond=replace(each.bond, floating=floating))
    return positions


def _chosen(note: Holding, implied: float, spread: float) -> tuple[float, str]:
    if _LEAST <= implied <= _MOST:
        return round(implied, 4), "the margin that the publisher's yield to maturity implies"
    if not np.isnan(spread):
        margin = round(min(max(spread + _CUSHION, _LEAST), _MOST), 4)
        return margin, f"a margin {_CUSHION * 1e4:.0f}bp above its spread, so it trades to the call"
    usual = _USUAL[is_high_yield(note.bond.rating)]
    return usual, f"a usual margin of {usual * 1e4:.0f}bp, for want of a price or a `market`"


def _margins(notes: Sequence[Holding], as_of: date, market: Market | None) -> tuple[Floats, Floats]:
    """Those that their yields to maturity imply, and their spreads to the reset. NaN is unknown.

    Publishers project a floating coupon at the present short rate, and not at forward rates.
    """
    if market is None or not notes:
        return np.full(len(notes), np.nan), np.full(len(notes), np.nan)
    bonds = Workouts([each.bond for each in notes], as_of)
    years = np.array([[years_to(as_of, e.line.terms.fixed_until or as_of)] for e in notes])
    stated, worst = (
        np.array([[each.line.published.get(name, np.nan)] for each in notes])
        for name in ("yield_to_maturity", "yield_to_worst")
    )
    to_reset = bonds.yields(years)
    # Both of the publisher's yields share the rounding of the price and of the coupon.
    stated = stated + np.where(np.abs(to_reset - worst) < 2e-4, to_reset - worst, 0)
    rate = np.where(np.abs(stated) > 1e-6, stated, np.nan)
    annuity = (bonds.discount(rate, years) - bonds.discount(rate, bonds.years)) / rate
    coupons = (bonds.coupon + (bonds.price - bonds.prices(rate, bonds.years)) / annuity) / 100
    curve, halves = market.curves[RATE], np.linspace(0.025, 0.975, 20)
    par = (1 - curve.discount(years)) / (years * curve.discount(years * halves).mean(1)[:, None])
    priced = np.array([each.bond.price is not None for each in notes])
    implied = coupons * 360 / 365 - short_rate(market)
    spreads = np.log1p(to_reset / 2) * 2 - par
    return np.where(priced, implied[:, 0], np.nan), np.where(priced, spreads[:, 0], np.nan)
