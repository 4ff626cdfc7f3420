"""Government bonds whose prices lie off their neighbours' curve, as a wrong quote does."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from alm.reading.holdings.yields import RoughYields
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import is_bullet
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import listed

_EACH_SIDE, _FEWEST = 3, 20
_YIELD_GAP, _PRICE_GAP = 0.003, 0.5
"""Old bonds with high coupons trade a little apart, so both gaps must be wide."""


def stray_prices(bonds: Iterable[Bond], day: date) -> str:
    """A warning's words, or nothing. One wrong price can swamp a fund's tracking error."""
    issuers = defaultdict(list)
    for bond in bonds:
        if bond.rating == GOVERNMENT and bond.coupon and is_bullet(bond):
            issuers["" if bond.issuer == bond.id else bond.issuer].append(bond)
    strays = [each for own in issuers.values() if len(own) >= _FEWEST for each in _strays(own, day)]
    return (
        f"a government bond's price is far from its neighbours': {listed(strays)}. If it is wrong, "
        'correct it, or give the right one in `events` as "priced" on this date.'
    ) * bool(strays)


def _strays(bonds: list[Bond], day: date) -> Iterator[str]:
    bonds = sorted(bonds, key=lambda each: each.maturity)
    rough = RoughYields(bonds, day)
    full = rough.accrued + [bond.price or 0.0 for bond in bonds]
    yields = rough.yields(full)
    # At the ends of the curve there are neighbours on one side only, and nothing is judged.
    usual = yields.copy()
    usual[_EACH_SIDE:-_EACH_SIDE] = np.median(
        sliding_window_view(yields, 2 * _EACH_SIDE + 1), axis=1
    )
    gaps, errors = np.abs(yields - usual), full - rough.prices(usual)
    wide = gaps > max(_YIELD_GAP, 5 * float(np.quantile(gaps, 0.75)))
    for at in np.flatnonzero(wide & (np.abs(errors) > _PRICE_GAP)):
        price = bonds[at].price or 0.0
        yield f'"{bonds[at].id}" at {price:.2f}, where their yield gives {price - errors[at]:.2f}'
