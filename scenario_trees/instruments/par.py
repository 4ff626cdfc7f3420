"""The coupon at which a bond is worth par, or another price, on its rating's curve."""

from dataclasses import replace

from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT, find_rating

_HIGHEST = 0.5


def par_coupon(bond: Bond, market: Market, price: float = 100.0, *, clean: bool = True) -> float:
    """The coupon that gives `bond` this price per 100. Its own coupon plays no part.

    Payments and accrued interest are both linear in the coupon, so two valuations fix it.
    """
    factors = [RATE]
    if bond.rating != GOVERNMENT:
        if (spread := find_rating(bond.rating, tuple(market.spreads))) is None:
            raise InputError(f"the market has no spread for {bond.rating} to set a coupon from.")
        factors.append(spread)

    def value(coupon: float) -> float:
        trial = replace(bond, coupon=coupon)
        flows = trial.cash_flows(market.as_of)
        years = [years_between(market.as_of, day) for day, _ in flows]
        amounts = [amount for _, amount in flows]
        for factor in factors:
            amounts = list(amounts * market.curves[factor].discount(years))
        return 100 * float(sum(amounts) - clean * trial.accrued(market.as_of))

    low, high = value(0.0), value(_HIGHEST)
    if not (low < high and low - 1e-9 <= price <= high):
        raise InputError(
            f"no coupon from 0% to {_HIGHEST:.0%} gives a price of {price:.6g} on the "
            f"{bond.rating} curve, where they give {low:.6g} to {high:.6g}. Write its coupon, "
            "which is 0 for a zero-coupon bond."
        )
    return _HIGHEST * max(price - low, 0.0) / (high - low)
