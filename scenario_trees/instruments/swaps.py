"""Interest-rate and inflation swaps: their terms, and their legs on the valuation date."""

from dataclasses import KW_ONLY, dataclass
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number, check_rate
from scenario_trees.instruments.bonds import FREQUENCIES, Bond
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.swap_legs import InflationSwaps, Legs, RateSwaps
from scenario_trees.instruments.swap_terms import (
    check_terms,
    start_of,
    swap_name,
    swap_words,
    term_years,
    yearly_rate,
)
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import (
    accrual_years,
    day_count_named,
    years_between,
)
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT

_PROBE = 0.25
"""A coupon from which accruals are recovered with no rounding error."""


@dataclass(frozen=True)
class Swap(Security):
    """An interest-rate swap. A unit is 1 of notional, and receives the fixed rate.

    Negative notional pays it. The floating leg is the cash rate, compounded overnight, and is paid
    on the fixed leg's dates, which run back from maturity. Both legs are valued on the government
    curve. The swap is collateralised, so it has no credit risk.

    Parameters
    ----------
    id : str
        Its name, which no other holding may share.
    rate : float or None
        The fixed rate, as a fraction a year. None is the par rate on the valuation date, at which
        the swap is worth nothing.
    maturity : datetime.date or str
        The last payment. Text is an ISO date.
    start : datetime.date or str, optional
        When interest begins to accrue, in the past or the future. By default, the valuation date.
    frequency : {0, 1, 2, 4, 12}, default 1
        Payments a year. With 0 both legs are paid at maturity, and `rate` compounds yearly.
    day_count : str, default "ACT/365"
        The fixed leg's, as for a `Bond`. Dollar and euro overnight swaps use "ACT/360".
    accrued_floating : float, optional
        The floating interest since the last payment or `start`, as a fraction of notional. A swap
        needs it if that date is before the valuation date.
    price : float, optional
        The market value to the receiver, per 100 of notional, with accrued interest. It is matched
        by a constant spread on the floating leg. By default the government curve gives the value.
    sector : str, default ""
        For reports.

    Raises
    ------
    InputError
        If a term is out of range or of the wrong type.

    Examples
    --------
    >>> swap = alm.Swap("hedge", 0.05, "2027-06-30")
    >>> tree = alm.build_tree([swap], alm.Market("2026-06-30", 0.04), dates=["6m"], branches=[8])
    >>> round(float(tree.stages[0].price[0, 0]) * 1.04, 6)
    0.01
    """

    id: str
    rate: float | None
    maturity: date
    _: KW_ONLY
    start: date | None = None
    frequency: int = 1
    day_count: str = "ACT/365"
    accrued_floating: float | None = None
    price: float | None = None
    sector: str = ""

    rating, by_notional, instrument = GOVERNMENT, True, RateSwaps

    def __post_init__(self) -> None:
        name = check_terms(self)
        check_choice(f"{name}: frequency", self.frequency, (0, *FREQUENCIES))
        object.__setattr__(self, "frequency", int(self.frequency))
        object.__setattr__(self, "day_count", day_count_named(f"{name}: day_count", self.day_count))
        if self.accrued_floating is not None:
            most = 0.5 if self.frequency else 20
            check_rate(f"{name}: accrued_floating", self.accrued_floating, -0.5, most)

    def describe(self) -> str:
        """Its terms in words, for `alm check` and reports.

        Returns
        -------
        str
            Such as "4% against cash, to 2036-06-30".
        """
        return swap_words(self, "cash" if self.frequency else "cash, zero-coupon")

    def legs(self, as_of: date, curve: Curve) -> Legs:
        """The swap as fixed payments, less a deposit at the cash rate.

        Parameters
        ----------
        as_of : datetime.date
            The valuation date.
        curve : Curve
            The government curve on that date.

        Returns
        -------
        Legs
            The `times` in years and the `amounts` per unit of notional, the `floating` deposit, the
            fixed `rate` net of any spread that `price` implies, and the `par_rate`.

        Raises
        ------
        InputError
            If the swap has matured, or its terms do not fit the date.
        """
        start = start_of(self, as_of)
        days, accruals, running = self._periods(start, as_of)
        if running and self.accrued_floating is None:
            raise InputError(
                f"{swap_name(self)} is part of the way through a period on {as_of}. Give "
                "`accrued_floating`, the floating interest so far as a fraction of notional. Or "
                "leave out `start`, to value it with no accrued interest on either leg."
            )
        if not running and self.accrued_floating:
            raise InputError(
                f"{swap_name(self)} has accrued nothing on {as_of}. Remove `accrued_floating`, "
                "or give its `start`."
            )
        times = np.array([years_between(as_of, day) for day in days])
        discount, wait = curve.discount(times), max(years_between(as_of, start), 0.0)
        floating = 0.0 if wait else 1 + (self.accrued_floating or 0.0)
        owed = float(curve.discount(wait)) if wait else floating

        def rate_at(value: float) -> float:
            if self.frequency:
                return float((value + owed - discount[-1]) / (accruals @ discount))
            return yearly_rate(self, (value + owed) / discount[-1], accruals[0])

        par = rate_at(0.0)
        rate = rate_at(self.price / 100) if self.price is not None else self.rate
        rate = par if rate is None else rate
        amounts = rate * accruals if self.frequency else (1 + rate) ** accruals - 1
        amounts[-1] += 1
        if wait:
            times, amounts = np.append(wait, times), np.append(-1.0, amounts)
        return Legs(times, amounts, floating, rate, par)

    def _periods(self, start: date, as_of: date) -> tuple[list[date], Floats, bool]:
        """Later payments' dates and years of accrual, and whether the first has begun to accrue."""
        if not self.frequency:
            whole = term_years(start, self.maturity)
            if self.day_count != "ACT/ACT":
                whole = accrual_years(start, self.maturity, self.day_count, 0)
            return [self.maturity], np.array([whole]), start < as_of
        leg = Bond(
            self.id,
            GOVERNMENT,
            _PROBE,
            self.maturity,
            frequency=self.frequency,
            day_count=self.day_count,
            issued=start,
        )
        flows = leg.cash_flows(max(start, as_of))
        interest = np.array([amount - (day == self.maturity) for day, amount in flows])
        return [day for day, _ in flows], interest / _PROBE, leg.accrued(as_of) > 0


@dataclass(frozen=True)
class InflationSwap(Security):
    """A zero-coupon inflation swap. A unit is 1 of notional, and receives inflation.

    Negative notional pays it. At maturity a unit receives the growth in consumer prices since
    `start`, and pays `rate` compounded yearly. The index has no lag and no floor. The swap is
    collateralised, so it has no credit risk. The market needs `inflation`.

    Parameters
    ----------
    id : str
        Its name, which no other holding may share.
    rate : float or None
        The fixed rate, as a fraction a year. None is the break-even rate on the valuation date, at
        which the swap is worth nothing.
    maturity : datetime.date or str
        When both legs are paid. Text is an ISO date.
    start : datetime.date or str, optional
        When it began, which is not after the valuation date. By default, that date.
    indexation : float, optional
        Consumer prices on the valuation date over those at `start`, such as 1.12. A swap that began
        before the valuation date needs it.
    price : float, optional
        The market value to the receiver of inflation, per 100 of notional. It is matched by
        changing the fixed payment. By default the market's curves give the value.
    sector : str, default ""
        For reports.

    Raises
    ------
    InputError
        If a term is out of range or of the wrong type.

    Examples
    --------
    >>> swap = alm.InflationSwap("prices", 0.02, "2027-06-30")
    >>> market = alm.Market("2026-06-30", 0.04, inflation=0.03)
    >>> tree = alm.build_tree([swap], market, dates=["6m"], branches=[8])
    >>> round(float(tree.stages[0].price[0, 0]) * 1.04, 6)
    0.01
    """

    id: str
    rate: float | None
    maturity: date
    _: KW_ONLY
    start: date | None = None
    indexation: float | None = None
    price: float | None = None
    sector: str = ""

    rating, by_notional, instrument = GOVERNMENT, True, InflationSwaps

    def __post_init__(self) -> None:
        name = check_terms(self)
        if self.indexation is not None:
            hint = "It is a ratio: 1.12 if prices have risen 12%."
            check_number(f"{name}: indexation", self.indexation, 0.5, 10, hint)

    def describe(self) -> str:
        """Its terms in words, for `alm check` and reports.

        Returns
        -------
        str
            Such as "3% against inflation, to 2036-06-30".
        """
        return swap_words(self, "inflation")

    def legs(self, as_of: date, curve: Curve, growth: float) -> Legs:
        """The swap as one fixed payment, and one that follows consumer prices.

        Parameters
        ----------
        as_of : datetime.date
            The valuation date.
        curve : Curve
            The government curve on that date.
        growth : float
            What break-even inflation makes of 1 by maturity.

        Returns
        -------
        Legs
            As for `Swap.legs`. The one amount is negative, and `floating` is the indexation so far.

        Raises
        ------
        InputError
            If the swap has matured, or its terms do not fit the date.
        """
        if (start := start_of(self, as_of)) > as_of:
            raise InputError(
                f"{swap_name(self)} starts on {start}, after the valuation date, {as_of}. An "
                "inflation swap that starts later is not modelled. Leave out `start` to begin it."
            )
        if start < as_of and self.indexation is None:
            raise InputError(
                f"{swap_name(self)} began on {start}, so it needs `indexation`: consumer prices on "
                f"{as_of} over those at its start."
            )
        if start == as_of and self.indexation not in (None, 1):
            raise InputError(f"{swap_name(self)} has `indexation`, so it needs an earlier `start`.")
        time, term = years_between(as_of, self.maturity), term_years(start, self.maturity)
        expected = (so_far := self.indexation or 1.0) * growth
        rate = par = yearly_rate(self, expected, term)
        if self.price is not None:
            rate = yearly_rate(
                self, expected - self.price / 100 / float(curve.discount(time)), term
            )
        elif self.rate is not None:
            rate = self.rate
        return Legs(np.array([time]), np.array([-((1 + rate) ** term)]), so_far, rate, par)


def swap_payments(swap: Swap | InflationSwap, market: Market) -> tuple[Floats, Floats]:
    """The fixed government payments with a swap's value and its sensitivity to rates.

    They are times in years, and amounts per unit of notional. A floating leg that has begun is a
    negative payment at time zero. Break-even inflation is taken not to move with rates.
    """
    as_of, curve = market.as_of, market.curves[RATE]
    if isinstance(swap, Swap):
        legs = swap.legs(as_of, curve)
        if not legs.floating:
            return legs.times, legs.amounts
        return np.append(0.0, legs.times), np.append(-legs.floating, legs.amounts)
    if market.inflation is None:
        raise InputError(
            f"{swap_name(swap)} needs break-even inflation. Give the market `inflation`."
        )
    growth = 1 / float(
        market.inflation.extended().discount(max(years_between(as_of, swap.maturity), 0))
    )
    legs = swap.legs(as_of, curve, growth)
    return legs.times, legs.amounts + legs.floating * growth
