"""Bonds and swaps valued on the government curve, as one set of arrays by security."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.payments import periods_to_come
from scenario_trees.instruments.schedule import CouponPeriod
from scenario_trees.instruments.swaps import InflationSwap, Swap, swap_payments
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.market.market import RATE, Market

_SHIFT = 0.0025
"""In zero rates, each way, for convexity. A smaller one would measure a lattice's own steps."""


class ExpectedFlows(NamedTuple):
    """The payments that bonds are expected to make, per unit of par. `times` are in years."""

    owners: Ints
    times: Floats
    amounts: Floats
    principal: Floats


@dataclass(frozen=True, eq=False)
class Sensitivities:
    is_bond: Flags
    periods: list[list[CouponPeriod]]
    """For each bond, with no place for a swap."""
    prices: Floats
    """Full, per unit of par or of notional."""
    spreads: Floats
    mean_times: Floats
    """Of a bond's expected payments, by their value."""
    curvature: Floats
    """The second derivative of the price in a parallel move of zero rates."""
    option_values: Floats
    """NaN without a call, as `call_chances` is."""
    call_chances: Floats
    rate_exposures: tuple[Ints, Floats, Floats]
    """Owners, times and values: a move dz changes prices by -sum(values x times x dz)."""
    payments: ExpectedFlows
    notes: tuple[str, ...]


def sensitivities(securities: Sequence[Any], market: Market) -> Sensitivities:
    for each in securities:
        if not isinstance(each, Bond | Swap | InflationSwap):
            name = getattr(each, "id", each)
            raise InputError(f'"{name}" is neither a bond nor a swap, so it has no yield.')
    is_bond = np.array([isinstance(each, Bond) for each in securities], dtype=bool)
    prices, spreads, mean_times, curvature = np.zeros((4, len(securities)))
    options, chances = np.full((2, len(securities)), np.nan)
    exposures: list[tuple[Ints, Floats, Floats]] = [
        (np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))
    ]
    payments, notes = ExpectedFlows(*exposures[0], np.zeros(0)), tuple[str, ...]()
    places, bonds = np.flatnonzero(is_bond), list(compress(securities, is_bond))
    if periods := periods_to_come(bonds, market):
        valued = value_bonds(bonds, market, periods)
        prices[places], spreads[places], notes = valued.prices, valued.spreads, tuple(valued.notes)
        weighted = np.bincount(valued.bond, valued.times * valued.values, len(bonds))
        mean_times[places] = weighted / valued.prices
        moved = valued.shifted(rates=_SHIFT) + valued.shifted(rates=-_SHIFT)
        curvature[places] = (moved - 2 * valued.prices) / _SHIFT**2
        calls = np.array([bool(bond.calls) for bond in bonds])
        options[places[calls]] = valued.option_values[calls]
        chances[places[calls]] = valued.call_chances[calls]
        owners, times, values = valued.rate_exposures()
        exposures.append((places[owners], times, values))
        payments = ExpectedFlows(
            places[valued.bond], valued.times, valued.amounts, valued.principal
        )
    for place in np.flatnonzero(~is_bond).tolist():
        times, amounts = map(np.asarray, swap_payments(securities[place], market))
        values = amounts * market.curves[RATE].discount(times)
        prices[place], curvature[place] = values.sum(), values @ times**2
        exposures.append((np.full(len(times), place), times, values))
    owners, times, values = map(np.concatenate, zip(*exposures, strict=True))
    return Sensitivities(
        is_bond=is_bond,
        periods=periods,
        prices=prices,
        spreads=spreads,
        mean_times=mean_times,
        curvature=curvature,
        option_values=options,
        call_chances=chances,
        rate_exposures=(owners, times, values),
        payments=payments,
        notes=notes,
    )
