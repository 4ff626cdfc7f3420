"""The figures of each security on the valuation date, and of a fund that holds them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenario_trees.analytics.key_rates import TENORS, by_key_rate, key_years
from scenario_trees.analytics.sensitivities import ExpectedFlows, Sensitivities, sensitivities
from scenario_trees.analytics.yields import QuotedYields, quoted_yields
from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT

LIMITS = (-0.10, 0.30)
"""In a mean, a yield counts as at most this far from the government's, and a spread from zero."""
MEANS = (
    *("yield", "yield_to_maturity", "spread", "modified_duration", "effective_duration"),
    *("convexity", "spread_duration", "dts"),
)
"""The figures of a fund that are means by market value."""


@dataclass(frozen=True, eq=False)
class BondFigures:
    """Arrays are by security, with rates as fractions and durations in years.

    A bond's durations are per unit of its value. A swap's are per unit of its notional, as it may
    be worth nothing; and its yields are NaN. `exposure` turns either into money.
    """

    securities: Sequence[Any]
    is_bond: Flags
    clean_price: Floats
    """Per 100, as `full_price` is."""
    full_price: Floats
    yield_to_maturity: Floats
    """A linker's is nominal, at break-even inflation, as its `yield_to_worst` is."""
    yield_to_worst: Floats
    yield_to_call: Floats
    worst_dates: Sequence[date | None]
    spread: Floats
    """Option-adjusted and continuously compounded, over the government curve."""
    modified_duration: Floats
    effective_duration: Floats
    convexity: Floats
    """In years squared: a move dz in rates changes the value by convexity x dz^2 / 2."""
    spread_duration: Floats
    """Zero without credit risk."""
    dts: Floats
    """Spread duration times spread, with the spread as a fraction and within `LIMITS`."""
    key_rates: Floats
    """(securities, tenors). Each row sums to the effective duration."""
    tenors: tuple[str, ...]
    tenor_years: Floats
    government_yield: Floats
    """The government's zero rate at each one's duration, compounded as its own yield is."""
    cash_yield: float
    particular: Mapping[str, Floats]
    """By name, the figures that only some kinds of bond have. The others have NaN."""
    payments: ExpectedFlows
    rate_exposures: tuple[Ints, Floats, Floats]
    """As `Sensitivities` has them."""
    notes: tuple[str, ...]

    def value(self, par: ArrayLike) -> Floats:
        """Each holding's market value."""
        return np.asarray(par, dtype=float) * self.full_price / 100

    def exposure(self, par: ArrayLike) -> Floats:
        """The money that each holding's durations apply to: its value, or a swap's notional."""
        return np.where(self.is_bond, self.value(par), np.asarray(par, dtype=float))

    @cached_property
    def in_means(self) -> dict[str, Floats]:
        """What each of `MEANS` is for each security, per unit of its `exposure`.

        At forward rates a swap earns only what cash would on its value.
        """
        carry = self.cash_yield * self.full_price / 100
        low, high = (self.government_yield + each for each in LIMITS)
        return {
            "yield": np.where(self.is_bond, np.clip(self.yield_to_worst, low, high), carry),
            "yield_to_maturity": np.where(
                self.is_bond, np.clip(self.yield_to_maturity, low, high), carry
            ),
            "spread": np.clip(self.spread, *LIMITS),
            **{name: getattr(self, name) for name in MEANS[3:]},
        }

    def key_rates_at(self, years: Sequence[float]) -> Floats:
        """`key_rates`, for keys at any rising `years`."""
        if np.array_equal(years, self.tenor_years):
            return self.key_rates
        owners, times, values = self.rate_exposures
        shares = values * times / self.exposure(np.ones(len(self.is_bond)))[owners]
        return by_key_rate(owners, times, shares, np.array(years), len(self.is_bond))

    def fund(self, par: ArrayLike, cash: float = 0.0) -> dict[str, Any]:
        """Means by market value, with `cash` at the short rate and no duration.

        `yield` is to worst, and `dv01` is the money lost if rates rise by 1bp. The means are NaN
        unless the fund is worth more than nothing.
        """
        exposure, worth = self.exposure(par), float(self.value(par).sum() + cash)
        scale = 1 / worth if worth > 1e-12 * np.abs(exposure).sum() else np.nan
        sums = {name: float(exposure @ each) for name, each in self.in_means.items()}
        for name in ("yield", "yield_to_maturity"):
            sums[name] += cash * self.cash_yield
        key_rates = (exposure @ self.key_rates * scale).tolist()
        return {
            "market_value": worth,
            "accrued": float(np.asarray(par) @ (self.full_price - self.clean_price)) / 100,
            **{name: each * scale for name, each in sums.items()},
            "dv01": sums["effective_duration"] * 1e-4,
            "key_rate_durations": dict(zip(self.tenors, key_rates, strict=True)),
        }

    def summary(self, par: Floats, cash: float) -> dict[str, Any]:
        """`fund`, with the cash, the count of holdings, and the figures of the bonds alone."""
        counts = {"cash": cash, "holdings": int(np.count_nonzero(par))}
        return self.fund(par, cash) | counts | {"bonds": self.fund(par * self.is_bond)}


def bond_figures(
    securities: Iterable[Any], market: Market, tenors: Sequence[str | float] = TENORS
) -> BondFigures:
    """Of bonds and swaps. A bond needs a price, or else a spread for its rating."""
    held, keys = tuple(securities), key_years(tenors)
    found, curve = sensitivities(held, market), market.curves[RATE]
    places = np.flatnonzero(found.is_bond)
    bonds = [held[each] for each in places]
    quoted = quoted_yields(bonds, found.periods, found.prices[places], market.as_of, curve)

    def placed(values: ArrayLike, missing: float = np.nan) -> Floats:
        every = np.full(len(held), missing, dtype=float)
        every[places] = values
        return every

    linked = placed([bond.linked for bond in bonds], 0) > 0
    break_even, spread = _break_even(found, linked, market)
    frequency = placed(quoted.frequency, 2)

    def nominal(yields: Floats) -> Floats:
        real = placed(yields)
        return real + (frequency + real) * np.expm1(break_even / frequency)

    owners, times, values = found.rate_exposures
    years, bases = np.array([*keys.values()]), np.where(found.is_bond, found.prices, 1)
    key_rates = by_key_rate(owners, times, values * times / bases[owners], years, len(held))
    effective = key_rates.sum(axis=1)
    risky = placed([bond.rating != GOVERNMENT for bond in bonds], 0)
    modified = np.where(found.is_bond, placed(quoted.modified_duration), effective)
    term = np.maximum(found.mean_times, 1 / 12)
    worst = dict(zip(places.tolist(), quoted.worst_dates, strict=True))
    return BondFigures(
        securities=held,
        is_bond=found.is_bond,
        clean_price=100 * (found.prices - placed([e.accrued(market.as_of) for e in bonds], 0)),
        full_price=100 * found.prices,
        yield_to_maturity=nominal(quoted.to_maturity),
        yield_to_worst=nominal(quoted.to_worst),
        yield_to_call=nominal(quoted.to_call),
        worst_dates=[worst.get(place) for place in range(len(held))],
        spread=spread,
        modified_duration=modified,
        effective_duration=effective,
        convexity=found.curvature / bases,
        spread_duration=risky * found.mean_times,
        dts=risky * found.mean_times * np.clip(spread, *LIMITS) + 0.0,
        key_rates=key_rates,
        tenors=tuple(keys),
        tenor_years=years,
        government_yield=frequency * np.expm1(-curve.log_discount(term) / term / frequency),
        cash_yield=float(np.expm1(-curve.log_discount(1 / 12)) * 12),
        particular={
            **{name: placed(each) for name, each in _particular(quoted).items()},
            "real_yield": np.where(linked, placed(quoted.to_worst), np.nan),
            "real_duration": np.where(linked, modified, np.nan),
            "break_even": np.where(linked, np.expm1(break_even), np.nan),
            "option_value": 100 * found.option_values,
            "call_chance": found.call_chances,
        },
        payments=found.payments,
        rate_exposures=found.rate_exposures,
        notes=found.notes,
    )


def _particular(quoted: QuotedYields) -> dict[str, Floats]:
    names = "average_life", "discount_yield", "discount_margin", "yield_at_present_rates"
    return {name: getattr(quoted, name) for name in (*names, "duration_to_maturity")}


def _break_even(found: Sensitivities, linked: Flags, market: Market) -> tuple[Floats, Floats]:
    """Each linker's continuous rate of inflation (zero for any other), and every spread.

    Without a curve of inflation, a linker's own price gives its break-even, and it has no spread.
    """
    if market.inflation is None:
        return np.where(linked, -found.spreads, 0), np.where(linked, 0, found.spreads)
    term = np.maximum(found.mean_times, 1 / 365)
    rates = -market.inflation.extended().log_discount(term) / term
    return np.where(linked, rates, 0), found.spreads
