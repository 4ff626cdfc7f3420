"""What a scheme owes and holds, and the basis on which its benefits are valued."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type
from scenario_trees.market.dates import When, add_months, date_after, is_month_end, tenor_years
from scenario_trees.market.extrapolation import LONGEST

GOVERNMENT_BASIS = "government"

Limits = tuple[float | None, float | None]
"""The floor and the cap on a year's increase."""


@dataclass(frozen=True, eq=False)
class Benefits:
    """Projected payments that all increase by one rule. `amounts` are keyed by date or by years.

    The share `linked` of each amount rises with inflation on every anniversary of the valuation
    date, by no less than `floor` and no more than `cap`. `money` says what that share is stated
    in: "today" for today's money, or "projected" if expected increases are in it already.
    With `timing="middle"`, an amount is paid half-way between the date before and its own.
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
        """The times of payment, rising, and the amounts."""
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
    """`mix` gives the shares of `assets` by asset class and in "cash". Left out, all is cash.

    `discount` is "government", a rating whose curve values the benefits, or a fixed yearly rate.
    `margin` is added to each of today's one-year forward rates on that curve. The continuous
    spread that results is then the same at every node.
    """

    benefits: Sequence[Benefits] | Benefits
    _: KW_ONLY
    assets: float
    mix: Mapping[str, float] = field(default_factory=lambda: {"cash": 1.0})
    discount: str | float = GOVERNMENT_BASIS
    margin: float = 0.0

    def __post_init__(self) -> None:
        check_type("benefits", self.benefits, (Benefits, Sequence), "Benefits, or a list of them")
        for each in self.parts:
            check_type("Each of benefits", each, Benefits, "Benefits")
        if not any(amount for each in self.parts for _, amount in each.amounts.items()):
            raise InputError("The scheme has no benefits to pay.")
        check_number("assets", self.assets, 1e-300, hint="It is their market value today.")
        check_type("mix", self.mix, Mapping, "a table of shares by asset class")
        for name, share in self.mix.items():
            check_rate(f'mix: the share of "{name}"', share, 0, 1)
        if abs((total := sum(self.mix.values())) - 1) > 1e-9:
            raise InputError(f'mix adds up to {total * 100:.6g}%, not 100%. It may include "cash".')
        check_rate("margin", self.margin, -0.05, 0.1)
        if not isinstance(self.discount, str):
            check_rate("discount", self.discount, -0.05, 0.25)
            if self.margin:
                raise InputError("A fixed discount rate takes no `margin`: add it to the rate.")

    @property
    def parts(self) -> Sequence[Benefits]:
        return [self.benefits] if isinstance(self.benefits, Benefits) else self.benefits

    @property
    def rating(self) -> str | None:
        """The rating whose curve discounts the benefits, if one does."""
        named = isinstance(self.discount, str) and self.discount != GOVERNMENT_BASIS
        return str(self.discount) if named else None

    def describe(self) -> str:
        if not isinstance(self.discount, str):
            return f"a fixed rate of {self.discount:.2%} a year"
        margin = f" {'plus' if self.margin > 0 else 'less'} {abs(self.margin):.2%}"
        return f"the {self.discount} curve" + margin * bool(self.margin)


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
