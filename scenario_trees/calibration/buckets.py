"""Government maturity buckets, and the returns that a history of curves implies for them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.history import History, Key
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.errors import InputError, check_number, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.pricing import bond_pricer
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import add_months
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT


def par_yield(curve: Curve, years: float) -> float:
    """The coupon, paid twice a year, of a bond that is worth par."""
    paid = years - np.arange(np.ceil(2 * years - 1e-9))[::-1] / 2
    discounts = curve.discount(paid)
    return float((1 - discounts[-1]) / (discounts @ np.diff(paid, prepend=0)))


def with_buckets(history: History, edges: Sequence[float]) -> History:
    """Add a class for each span between `edges`, in years.

    Each period it is a new par bond that matures in the middle of the span, and is sold at the
    period's end. Both prices come from the tenors that both dates quote, so that a tenor which
    comes or goes makes no return of its own. Where par yields are negative the bond has no coupon.
    """
    check_type("government_buckets", edges, (list, tuple), "a list of years, such as [1, 3, 5]")
    for edge in edges:
        check_number("Each of government_buckets", edge, 0, 100)
    middles = {f"GOV {low:g}-{high:g}y": (low + high) / 2 for low, high in pairwise(edges)}
    if not middles or (np.diff(edges) <= 0).any() or min(middles.values()) < 0.5:
        raise InputError(
            "government_buckets must be rising years, such as [1, 3, 5], and the middle of the "
            "first span must be six months or more."
        )
    if taken := [name for name in middles if name in history.ratings]:
        raise InputError(f'government_buckets: the history has a class "{taken[0]}" already.')
    shape, dates = (len(history.dates), len(middles)), history.dates
    coupons, returns, beyond = np.full(shape, np.nan), np.full(shape, np.nan), []
    quoted = [set(history.quotes(place)) for place in range(len(dates))]
    far = False
    if not any(quoted):
        raise InputError("government_buckets needs a government curve, and the history has none.")
    for place, day in enumerate(dates):
        if not quoted[place]:
            continue
        coupons[place] = [max(par_yield(history.curve(place), m), 0) for m in middles.values()]
        if not (tenors := quoted[place] & quoted[place + 1] if day < dates[-1] else set()):
            continue
        bonds = [
            Bond(name, GOVERNMENT, float(coupon), add_months(day, round(12 * years), True))
            for (name, years), coupon in zip(middles.items(), coupons[place], strict=True)
        ]
        bought = _prices(bonds, day, history.curve(place, tenors))
        sold = _prices(bonds, dates[place + 1], history.curve(place + 1, tenors))
        paid = [
            sum(a for due, a in bond.cash_flows(day) if due <= dates[place + 1]) for bond in bonds
        ]
        returns[place + 1] = (sold + paid) / bought - 1
        beyond += [day] * (max(middles.values()) > max(tenors))
        far |= max(middles.values()) > 2 * max(tenors)
    series: dict[Key, Floats] = {}
    for column, (name, years) in enumerate(middles.items()):
        series["return", name], series["coupon", name] = returns[:, column], coupons[:, column]
        series["maturity", name] = np.where(np.isnan(coupons[:, column]), np.nan, years)
    notes = [
        f"The returns of {len(middles)} government buckets were estimated from the curve: each is "
        "a par bond in the middle of its span, renewed every period at no cost."
    ]
    if beyond:
        notes.append(
            f"{'Warning: on' if far else 'On'} {len(beyond)} dates from {beyond[0]} to "
            f"{beyond[-1]} the curve stops short of the longest bucket"
            f"{', at times by over half' * far}, and its last forward rate was extended."
        )
    ratings = history.ratings | dict.fromkeys(middles, GOVERNMENT)
    wider = replace(history, classes=(*middles, *history.classes), _ratings=ratings)
    return wider.with_series(series, *notes)


def _prices(bonds: Sequence[Bond], day: date, curve: Curve) -> Floats:
    model = GaussianModel(Market(day, curve))
    prices: Floats = bond_pricer(bonds, model).value(model.start(), [RATE] * len(bonds))[0]
    return prices
