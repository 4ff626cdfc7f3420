"""What a scheme owes and holds, and the basis on which its benefits are valued."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import (
    InputError,
    check_choice,
    check_number,
    check_optional,
    check_rate,
    check_type,
)
from scenario_trees.market.dates import When, add_months, date_after, is_month_end, tenor_years
from scenario_trees.market.extrapolation import LONGEST
from scenario_trees.market.quoting import PERIODS_A_YEAR

GOVERNMENT_BASIS = "government"

Limits = tuple[float | None, float | None]
"""The floor and the cap on a year's increase."""


@dataclass(frozen=True, eq=False)
class Benefits:
    """Projected payments that all increase by one rule.

    Parameters
    ----------
    amounts : mapping
        Money, keyed by date, by tenor or by years from the valuation date.
    linked : float, default 0
        The share of each amount that rises with inflation, on every anniversary of the
        valuation date.
    money : {"today", "projected"}, optional
        Linked benefits need it: "today" if the amounts are in the money of the valuation date,
        or "projected" if expected increases are in them already.
    floor, cap : float, optional
        The least and the most of a year's increase, as fractions. By default there are none.
    timing : {"end", "middle"}, default "end"
        With "middle", an amount is paid half-way between the date before and its own.
    name : str, default "benefits"
        For messages and reports.
    notes : tuple of str, default ()
        What reading them assumed. Results repeat them.

    Raises
    ------
    InputError
        If an amount is negative, or the terms of the increases are missing or out of place.

    Examples
    --------
    >>> alm.Benefits({1: 50.0, 2: 45.0}, linked=1.0, money="projected", cap=0.05).describe()
    '2 payments totalling 95; 100% linked to inflation, cap 5.00%; with expected increases in them'
    """

    amounts: Mapping[Any, float]
    _: KW_ONLY
    linked: float = 0.0
    money: str | None = None
    floor: float | None = None
    cap: float | None = None
    timing: str = "end"
    name: str = "benefits"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not hasattr(self.amounts, "items") or not len(self.amounts):
            raise InputError(f"{self.name}: amounts must be a table of payments by date or year.")
        for when, amount in self.amounts.items():
            check_number(f"{self.name}: the amount for {when}", amount, 0)
        check_rate("linked", self.linked, 0, 1)
        check_choice("timing", self.timing, ("end", "middle"))
        terms = {"money": self.money, "floor": self.floor, "cap": self.cap}
        if not self.linked and (idle := [key for key, each in terms.items() if each is not None]):
            raise InputError(f"`{idle[0]}` is for benefits that rise with inflation: set `linked`.")
        if self.linked and self.money is None:
            raise InputError(
                'Linked benefits need `money`: "today" if the amounts are in today\'s money, or '
                '"projected" if expected inflation is in them already.'
            )
        if self.linked:
            check_choice("money", self.money, ("today", "projected"))
        if self.floor is not None:
            check_rate("floor", self.floor, -0.5, 0.5)
        if self.cap is not None:
            check_rate("cap", self.cap, -0.5 if self.floor is None else self.floor, 0.5)

    def schedule(self, as_of: date) -> tuple[Floats, Floats]:
        """When each amount is paid.

        Parameters
        ----------
        as_of : datetime.date
            The valuation date.

        Returns
        -------
        times, amounts : numpy.ndarray
            Calendar years from `as_of`, rising, and money.

        Raises
        ------
        InputError
            If a payment is past, is over 150 years away, or is given twice.
        """
        pairs = sorted((years_after(as_of, when), float(a)) for when, a in self.amounts.items())
        times, amounts = np.array(pairs).T
        if times[0] <= 0 or times[-1] > LONGEST:
            raise InputError(
                f"{self.name}: every payment must come after the valuation date, {as_of}, and "
                f"within {LONGEST} years. These run from {times[0]:.4g} to {times[-1]:.4g} years."
            )
        if (np.diff(times) == 0).any():
            twice = times[np.diff(times).argmin()]
            raise InputError(f"{self.name}: two amounts are given for {twice:.4g} years ahead.")
        if self.timing == "middle":
            first = min(times[0], times[1] - times[0]) if len(times) > 1 else min(times[0], 1)
            times = times - np.append(first, np.diff(times)) / 2
        return times, amounts

    def describe(self) -> str:
        """The payments and their increases in words.

        Returns
        -------
        str
            For `alm check` and reports.
        """
        words = f"{len(self.amounts)} payments totalling {sum(dict(self.amounts).values()):,.0f}"
        words += ", each paid in the middle of its period" * (self.timing == "middle")
        if not self.linked:
            return f"{words}; fixed"
        bounds = (("floor", self.floor), ("cap", self.cap))
        rule = "".join(f", {name} {each:.2%}" for name, each in bounds if each is not None)
        money = "in today's money" if self.money == "today" else "with expected increases in them"
        return f"{words}; {self.linked * 100:g}% linked to inflation{rule}; {money}"


@dataclass(frozen=True, eq=False)
class Scheme:
    """What a pension scheme owes and holds, and the basis on which its benefits are valued.

    Parameters
    ----------
    benefits : Benefits or sequence of Benefits
        One for each rule of increase.
    assets : float
        Their market value on the valuation date, in money, with that of any swaps.
    mix : mapping of str to float, optional
        Shares of the assets other than swaps, by asset class and in "cash", which add up to 1. By
        default all is cash.
    notional : mapping of str to float, optional
        Of each swap that the scheme holds, by id, in money. It keeps them until they mature. The
        swaps themselves are listed among the model's `classes`.
    discount : str or float, default "government"
        That curve, the rating whose curve values the benefits, or a fixed yearly rate.
    margin : float, default 0
        A fraction added to each one-year forward rate of that curve on the valuation date. The
        continuous spread that results is then the same at every node.
    compounding : str, optional
        That of `margin`, or of a fixed `discount`. By default annual, as a valuation basis is
        stated. With "continuous", a margin is worth the same as a rating's spread of that size.

    Raises
    ------
    InputError
        If there are no benefits, the mix does not add up, or a fixed rate has a margin.

    Examples
    --------
    >>> alm.Scheme(alm.Benefits({1: 50.0, 2: 45.0}), assets=90.0, margin=0.005).describe()
    'the government curve plus 0.50%'
    """

    benefits: Sequence[Benefits] | Benefits
    _: KW_ONLY
    assets: float
    mix: Mapping[str, float] = field(default_factory=lambda: {"cash": 1.0})
    discount: str | float = GOVERNMENT_BASIS
    margin: float = 0.0
    compounding: str | None = None
    notional: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        check_type("benefits", self.benefits, (Benefits, Sequence), "Benefits, or a list of them")
        for each in self.parts:
            check_type("Each of benefits", each, Benefits, "Benefits")
        if not any(amount for each in self.parts for _, amount in each.amounts.items()):
            raise InputError("The scheme has no benefits to pay.")
        check_number(
            "assets", self.assets, 1e-300, hint="It is their market value on the valuation date."
        )
        check_type("mix", self.mix, Mapping, "a table of shares by asset class")
        for name, share in self.mix.items():
            check_rate(f'mix: the share of "{name}"', share, 0, 1)
        if abs((total := sum(self.mix.values())) - 1) > 1e-9:
            raise InputError(f'mix adds up to {total * 100:.6g}%, not 100%. It may include "cash".')
        if self.notional is not None:
            check_type("notional", self.notional, Mapping, "a table of amounts by swap")
            for name, amount in self.notional.items():
                check_number(f'The notional of "{name}"', amount)
        check_rate("margin", self.margin, -0.05, 0.1)
        check_optional("compounding", self.compounding, ("continuous", *PERIODS_A_YEAR))
        if self.compounding and isinstance(self.discount, str) and not self.margin:
            raise InputError("`compounding` is for a `margin` or a fixed `discount`. Remove it.")
        if not isinstance(self.discount, str):
            check_rate("discount", self.discount, -0.05, 0.25)
            if self.margin:
                raise InputError("A fixed discount rate takes no `margin`: add it to the rate.")

    @property
    def parts(self) -> Sequence[Benefits]:
        """The `benefits`, always as a sequence."""
        return [self.benefits] if isinstance(self.benefits, Benefits) else self.benefits

    @property
    def rating(self) -> str | None:
        """The rating whose curve discounts the benefits, if one does."""
        named = isinstance(self.discount, str) and self.discount != GOVERNMENT_BASIS
        return str(self.discount) if named else None

    def describe(self) -> str:
        """The valuation basis in words.

        Returns
        -------
        str
            For `alm check` and reports.
        """
        how = f", {self.compounding} compounding" * bool(self.compounding)
        if not isinstance(self.discount, str):
            return f"a fixed rate of {self.discount:.2%} a year{how}"
        margin = f" {'plus' if self.margin > 0 else 'less'} {abs(self.margin):.2%}"
        return f"the {self.discount} curve" + margin * bool(self.margin) + how


def years_after(as_of: date, when: When) -> float:
    """Calendar years, so that an anniversary is a whole number, as a curve's tenors are."""
    if not isinstance(when, date) and not (isinstance(when, str) and when[4:5] == "-"):
        return tenor_years(when)
    day = date_after(as_of, when)
    whole = day.year - as_of.year
    whole -= anniversary(as_of, whole) > day
    start, end = anniversary(as_of, whole), anniversary(as_of, whole + 1)
    return whole + (day - start).days / (end - start).days


def anniversary(as_of: date, years: int) -> date:
    return add_months(as_of, 12 * years, is_month_end(as_of))
