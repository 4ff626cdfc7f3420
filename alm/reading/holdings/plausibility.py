"""Signs that a holdings file does not mean what it seems to: its prices, coupons and maturities."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from alm.reading.holdings.maturities import is_placeholder
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.yield_fit import log_likelihoods
from alm.reading.holdings.yields import INVESTMENT_GRADE, RoughYields
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.ratings import letter_grade
from scenario_trees.words import WARNING, counted, listed

_FEWEST, _MOST = 8, 1000
"""The numbers of bonds by whose yields the frequency of coupons is judged."""
_DECISIVE = 6.0
"""The logarithm of a likelihood ratio: odds of 400 to 1."""
_MIXED = re.compile(r"par may be in several currencies.*? give ([\d,]+) bond")


def check_one_currency(portfolio: Portfolio) -> None:
    """For a job that rests on prices alone, and so has no answer if many of them are false."""
    for note in portfolio.notes:
        if (found := _MIXED.search(note)) and (
            4 * int(found[1].replace(",", "")) > len(portfolio.bonds) >= _FEWEST
        ):
            raise InputError(
                f"{note.removeprefix(WARNING).strip()} With so many false prices, the fund's "
                "yield and duration would be false too."
            )


class Plausibility:
    """Each check warns, or adds a problem to the table."""

    def __init__(self, table: InputTable, positions: Sequence[Holding], as_of: date) -> None:
        # The price of a real or a floating coupon says nothing of these faults.
        positions = [each for each in positions if not (each.bond.linked or each.bond.floating)]
        self._table, self._positions, self._as_of = table, positions, as_of
        self._bonds = RoughYields([each.bond for each in positions], as_of)
        self._prices = np.array([each.bond.price for each in positions], dtype=float)
        self._yields = self._bonds.yields(
            np.nan_to_num(self._prices, nan=100) + self._bonds.accrued
        )
        self._sound = self._bonds.ranks <= INVESTMENT_GRADE
        self._at_par = np.abs(self._prices - 100) <= 0.5 + self._bonds.accrued

    def check_coupon_unit(self, column: int | None) -> None:
        """Coupons of 0.07 and 0.12 per cent look like the fractions for 7% and 12%."""
        guessed = np.array([each.line.coupon_guessed for each in self._positions], dtype=bool)
        sound = guessed & self._sound & (self._bonds.coupons > 0)
        if not sound.any():
            return
        grades = np.array([letter_grade(each.bond.rating) or "" for each in self._positions])
        alike = (self._bonds.coupons[sound & self._at_par & (grades == g)] for g in set(grades))
        widest = max((each for each in alike if len(each)), key=np.ptp, default=np.zeros(1))
        usual = float(np.median(self._yields[sound & ~np.isnan(self._prices)].tolist() or [0]))
        whole = np.allclose(self._bonds.coupons, self._bonds.coupons.round())
        if np.ptp(widest) > 4.5:
            sign = f"bonds of one grade would pay {min(widest):g}% and {max(widest):g}%, all at par"
        elif usual > 0.1:
            sign = f"investment-grade bonds would yield about {np.expm1(usual):.0%}"
        elif whole and len(widest) >= 8 and len(set(widest.round())) >= 3 and self._at_par.all():
            sign = "every bond would pay a whole per cent, and all are priced at par"
        else:
            return
        self._table.problem(
            f"the unit of these coupons is not clear. As fractions, {sign}. Set coupon_unit = "
            '"percent" if they are really so small, or "fraction".',
            None,
            column,
        )

    def warn(self, placeholders: bool, final: Sequence[Holding]) -> None:
        """`placeholders` is False if the user has said which dates stand for "perpetual".

        `final` are the positions with all their terms.
        """
        self._currencies()
        self._dear_prices()
        self._frequency()
        self._frequency_by_yields()
        self._variable_rates({e.line.row for e in final if e.bond.maturity != e.line.maturity})
        if placeholders:
            self._placeholders()

    def _currencies(self) -> None:
        """Par in one currency and value in another give a price that is out by an exchange rate."""
        judged = np.array([e.line.price is None for e in self._positions], dtype=bool)
        judged &= ~np.isnan(self._prices)
        if not judged.any():
            return
        usual = max(float(np.median(self._yields[judged])), 0.0)
        full = self._prices + self._bonds.accrued
        dear = judged & (full > self._bonds.prices(-0.01) + 4)
        odd = dear | (judged & self._sound & (full < self._bonds.prices(usual + 0.04) - 6))
        if odd.sum() >= max(1 if dear.any() else 2, 0.02 * judged.sum()):
            places = sorted(np.flatnonzero(odd).tolist(), key=lambda at: self._yields[at])
            ends = dict.fromkeys((places[0], places[-1]))
            each = (
                f"{self._positions[at].line} at {self._prices[at]:.2f}, which yields "
                f"{np.expm1(self._yields[at]):.0%}"
                for at in ends
            )
            self._table.warn(
                "par may be in several currencies, or in another than the market values. They "
                f"give {counted(int(odd.sum()), 'bond')} a price that does not fit its terms, "
                f"such as {' and '.join(each)}. Spreads and losses on default would then be "
                "wrong. Convert par, or add a currency column."
            )

    def _dear_prices(self) -> None:
        quoted = np.array([each.line.price is not None for each in self._positions], dtype=bool)
        dear = quoted & (self._prices + self._bonds.accrued > self._bonds.prices(-0.01) + 8)
        if dear.any():
            self._table.warn(
                f"the price of {counted(int(dear.sum()), 'bond')} is far above all that it will "
                f"pay: {self._lines(dear)}. It may be convertible or linked to inflation, or the "
                "price may be in another currency. It was read as a plain bond."
            )

    def _frequency(self) -> None:
        """A full value less a clean price is the accrued interest, which shows the coupon dates."""
        wrong = np.zeros(len(self._positions), dtype=bool)
        for at, each in enumerate(self._positions):
            line, accrued = each.line, self._bonds.accrued[at]
            if line.frequency is None and line.par and line.price and line.market_value:
                shown = 100 * line.market_value / line.par - self._prices[at]
                if shown > accrued + 0.3:
                    yearly = 100 * replace(each.bond, frequency=1).accrued(self._as_of)
                    wrong[at] = abs(shown - yearly) < 0.1
        if wrong.sum() > 0.1 * len(wrong):
            self._table.warn(
                f"the accrued interest of {counted(int(wrong.sum()), 'bond')} is that of one "
                f"coupon a year: {self._lines(wrong)}. Set frequency = 1, or their values are low."
            )

    def _frequency_by_yields(self) -> None:
        """Without prices, full values show yearly coupons by the yields that they give."""
        judged = [
            each
            for each in self._positions
            if each.line.price is None and each.line.frequency is None and each.bond.frequency == 2
        ]
        judged = [each for each in judged if each.line.par and each.line.market_value]
        if len(judged) < _FEWEST:
            return
        judged = sorted(judged, key=lambda each: each.bond.id)[:: 1 + len(judged) // _MOST]
        values = np.array([100 * (each.line.market_value or 0.0) / each.par for each in judged])
        twice = RoughYields([each.bond for each in judged], self._as_of)
        once = RoughYields([replace(each.bond, frequency=1) for each in judged], self._as_of)
        rivals = (log_likelihoods(twice, values + added) for added in (0, twice.accrued))
        leads = log_likelihoods(once, values) - max(rivals, key=np.sum)
        # In a large mixed fund, a few odd bonds can add up to a lead that the rest do not share.
        if leads.sum() > _DECISIVE and leads.mean() > 3 * leads.std() / np.sqrt(len(leads)):
            self._table.warn(
                "the market values seem to include the interest of one coupon a year, as yields "
                'then fit one curve far better. If so, set frequency = 1 and market_value = "full".'
            )

    def _variable_rates(self, put: Collection[int]) -> None:
        tiny = (self._bonds.coupons > 0) & (self._bonds.coupons < 0.5) & (self._bonds.years > 10)
        tiny &= np.array([each.line.row not in put for each in self._positions], dtype=bool)
        if (notes := tiny & (np.abs(self._prices - 100) <= 0.01 + self._bonds.accrued)).sum() >= 2:
            self._table.warn(
                f"{notes.sum()} bonds with over ten years to run pay under 0.5% and are priced at "
                f"par, as variable-rate notes are: {self._lines(notes)}. They were read as fixed, "
                "which overstates their risk from rates."
            )

    def _placeholders(self) -> None:
        days = [each.bond.maturity for each in self._positions]
        odd = np.array([is_placeholder(day, self._as_of) for day in days], dtype=bool)
        if odd.any():
            dates = ", ".join(sorted({str(days[at]) for at in np.flatnonzero(odd)}))
            self._table.warn(
                f'a maturity of {dates} often stands for "perpetual", or for a bond in default. '
                f"It was taken as real for {counted(int(odd.sum()), 'bond')}: {self._lines(odd)}. "
                f"To read them as perpetual, set perpetual_dates = [{dates}]. If the dates are "
                "real, set perpetual_dates = []."
            )

    def _lines(self, chosen: NDArray[np.bool_]) -> str:
        return listed(self._positions[at].line for at in np.flatnonzero(chosen).tolist())
