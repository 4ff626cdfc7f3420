"""The date to which a bond trades, from its publisher's yields and duration.

Only the dates that markets use are tried, and one is taken only if it explains a gap that is well
beyond the file's rounding. docs/bond-terms.md has the rules.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.controls import is_comparable, rounding_step
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.workouts import Workouts, years_to
from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.instruments.schedule import NOTICE, is_bullet
from scenario_trees.market.dates import add_months, is_month_end
from scenario_trees.market.ratings import GOVERNMENT

_MONTHS = np.array([1, 2, 3, 4, 6, 12, 24, 36, 48, 60, 72, 120, 240, 300, 0])
"""Before maturity. The last stands for a bond that is callable now."""
_RESETS = np.isin(_MONTHS, (12, 24, 60, 120, 240, 300))
_YEAR = int(np.flatnonzero(_MONTHS == 12)[0])
_BP = 1e-4
_NONE = -1
_DISTRESSED = 0.13
"""A bond that yields more trades on its recovery, and publishers' durations for it differ."""
_BANK = re.compile(r"bank|financ", re.IGNORECASE)
_FIGURES = ("yield_to_maturity", "yield_to_worst", "yield_to_call")
_DURATIONS = ("modified_duration", "effective_duration")


def with_inferred_dates(
    positions: Sequence[Holding], as_of: date, assumed: Assumed
) -> list[Holding]:
    """The lines of those that trade to a call have it among their terms, as if it were stated."""
    positions = list(positions)
    places = [at for at, each in enumerate(positions) if _is_open(each)]
    if not places:
        return positions
    evidence = _Evidence([positions[at] for at in places], as_of)
    for figure in evidence.doubted:
        assumed.remarks.append(
            f"no call or reset was inferred from the publisher's {figure}. It differs from ours "
            "even for bonds that no call would shorten, so it may be of another date (as_of), "
            "frequency or definition."
        )
    for row, column, price, floats, source in evidence.found():
        each = positions[places[row]]
        months, due = int(_MONTHS[column]), each.bond.maturity
        day = add_months(due, -months, is_month_end(due)) if months else as_of + NOTICE
        if day <= (each.bond.issued or date.min):
            continue
        terms = replace(each.line.terms, call_date=day, call_price=price, steps_down=True)
        line = replace(each.line, terms=replace(terms, fixed_until=day if floats else None))
        positions[places[row]] = replace(each, line=line)
        kind = "be fixed-to-floating, with a par call at the reset," if floats else "be callable"
        assumed.inferred.add(each.bond.id)
        assumed.note(line, f"inferred to {kind} from the publisher's {source} (calls)")
    return positions


def _is_open(position: Holding) -> bool:
    """Whether the file has figures for it, and states no call. A government's is a control."""
    line, bond = position.line, position.bond
    plain = bond.price and bond.coupon and line.coupon and is_bullet(bond)
    stated = line.terms.first_call or line.never_called
    return bool(plain and not stated and line.published.keys() - {"yield_to_maturity", "spread"})


class _Evidence:
    """Arrays are (bonds, 1), or (bonds, dates) for the dates in `_MONTHS`."""

    def __init__(self, positions: Sequence[Holding], as_of: date) -> None:
        published = np.array(
            [[e.line.published.get(n, np.nan) for n in (*_FIGURES, *_DURATIONS)] for e in positions]
        )
        published[published == 0] = np.nan  # Systems write 0 for a figure that they lack.
        self._yield_step = max(rounding_step(published[:, :3], 10 * _BP), _BP)
        whole = len(positions) > 2 and rounding_step(published[:, 3], 1.0) == 1
        self._duration_step = 1.0 if whole else rounding_step(published[:, 3], 0.1)
        named = np.array([[each.line.fixed_to_floating] for each in positions])
        banks = np.array([[bool(_BANK.search(each.line.sector))] for each in positions])
        bonds = Workouts([each.bond for each in positions], as_of)
        own = bonds.yields(bonds.years)
        duration = bonds.durations(own, bonds.years)
        government = np.array([each.bond.rating == GOVERNMENT for each in positions])
        # The publisher's own two yields differ where it knows of a call or a reset.
        marked = named | (np.abs(published[:, :1] - published[:, 1:2]) > 2.4 * self._yield_step)
        plain = ((bonds.price < 100) & (own < _DISTRESSED) & ~(marked | banks))[:, 0]
        self.doubted = self._drop_doubted(published, own[:, 0], duration[:, 0], plain | government)
        # Most bonds plainly trade to maturity, and need not be tried on other dates.
        odd = (np.abs(published[:, 1:3] - own) > 2 * _BP).any(axis=1)
        odd |= (duration - published[:, 3:] > 0.1).any(axis=1) & (
            (duration[:, 0] - published[:, 3] > 0.1) | (named | banks)[:, 0]
        )
        odd &= ~government & (marked | (own < _DISTRESSED))[:, 0]
        self._rows: Ints = np.flatnonzero(odd)
        self._bonds = bonds = bonds.of(self._rows)
        self._named, self._banks, self._marked = named[odd], banks[odd], marked[odd]
        self._own, self._duration = own[odd], duration[odd]
        self._ytm, self._ytw, self._ytc, self._modified, self._effective = np.hsplit(
            published[odd], 5
        )
        years = np.where(_MONTHS, bonds.years - _MONTHS / 12, years_to(as_of, as_of + NOTICE))
        self._valid = (years > 0.05) & (years < bonds.years)
        self._years = np.where(self._valid, years, bonds.years)
        self._yields = bonds.yields(self._years)
        self._durations = bonds.durations(self._yields, self._years)
        # Half a step of the yield, a coupon rounded to two places, and a price likewise.
        self._within = self._yield_step / 2 + 0.7 * _BP + 0.5 * _BP / self._durations
        self._premium = bonds.price > 100

    def _drop_doubted(
        self, published: Floats, own: Floats, duration: Floats, controls: Flags
    ) -> list[str]:
        """Blank the columns that the controls contradict, and name those that mattered."""
        yields = self._yield_step / 2 + 1.5 * _BP + _BP / duration
        tests = {
            "yield to worst": (1, own, yields),
            "modified duration": (3, duration, 0.04 + 0.002 * duration + self._duration_step / 2),
            "effective duration": (4, duration, 0.1 + 0.025 * duration),
        }
        has_ytm, doubted = not np.isnan(published[:, 0]).all(), []
        for figure, (column, ours, within) in tests.items():
            # Beside its own yield to maturity, a yield to worst is judged bond by bond.
            if column == 1 and has_ytm:
                continue
            if not is_comparable(published[:, column] - ours, within, controls):
                doubted += [figure] * (column != 4)
                published[:, column] = np.nan
        if "modified duration" in doubted:
            published[:, 4] = np.nan
        return doubted

    def found(self) -> list[tuple[int, int, float, bool, str]]:
        """Each bond's place, its date's, the call price, whether it then floats, and the source."""
        by_duration = self._by_duration()
        by_reset = self._by_yield_to_reset()
        by_call, by_model = self._by_yield_to_call(), self._by_effective_duration()
        rules = (by_duration, by_reset, by_call, by_model, self._by_yield_to_premium_call())
        sources = ("modified duration", "yields", "yields", "effective duration", "yields")
        rule = np.argmax(np.hstack(rules) != _NONE, axis=1)[:, None]
        column = np.take_along_axis(np.hstack(rules), rule, axis=1)
        floats = self._floats(column, rule)
        # No issuer would call a fixed coupon that is priced below par, so no duration is to that.
        column = np.where((rule == 0) & ~floats & ~self._premium, _NONE, column)
        prices = np.where(floats | (rule == 2), 100.0, self._call_prices(column))
        return [
            (int(self._rows[at]), int(column[at, 0]), float(prices[at, 0]), *rest)
            for at in np.flatnonzero(column != _NONE).tolist()
            for rest in [(bool(floats[at, 0]), sources[rule[at, 0]])]
        ]

    def _nearest(self, errors: Floats, allowed: Flags) -> Ints:
        errors = np.where(allowed & self._valid, errors, np.inf)
        return np.where(np.isfinite(errors).any(1), errors.argmin(1), _NONE)[:, None]

    def _at(self, values: Floats, column: Ints) -> Floats:
        return np.take_along_axis(values, column, axis=1)

    def _by_duration(self) -> Ints:
        gap, errors = self._duration - self._modified, np.abs(self._durations - self._modified)
        a_year = (self._duration - self._durations) / (self._bonds.years - self._years + 1e-9)
        within = np.where((_MONTHS < 12) & (_MONTHS > 0), 0.015, a_year / 4)
        worst_agrees = ~(np.abs(self._yields - self._ytw) > 2 * self._within)
        # A small gap, or a date decades early, could also come from terms that we do not know.
        supported = worst_agrees | self._named | ((gap > 0.3) & (_MONTHS < 120))
        clear = (gap > max(0.1, 2 * self._duration_step)) & (self._marked | ~self._is_coupon(gap))
        return self._nearest(
            errors, clear & supported & (errors <= within + self._duration_step / 2)
        )

    def _is_coupon(self, gap: Floats) -> Flags:
        """Duration jumps as a coupon is paid, and the publisher's may be from just before that."""
        bonds = self._bonds
        paid = bonds.coupon / bonds.frequency
        jump = self._duration * paid / (bonds.price + paid)
        return (bonds.accrued < bonds.coupon * 32 / 360) & (np.abs(gap - jump) < 0.09)

    def _by_yield_to_reset(self) -> Ints:
        """The yield to worst is to a par call, and that to maturity is not on the fixed coupon."""
        clear = 2.4 * self._yield_step
        floats = (np.abs(self._ytm - self._own) > clear) & (self._ytm - self._ytw > clear)
        floats |= (self._named | (self._banks & np.isnan(self._ytm))) & (
            self._ytw - self._own > 2 * clear
        )
        agrees = np.abs(self._yields - self._ytw) <= self._within
        return self._nearest(0.0 * self._years + _MONTHS, floats & agrees & _RESETS)

    def _drop(self) -> Floats:
        """From the yield to maturity to that to the call, or NaN if the file shows none.

        The publisher's own two yields are compared, as both may rest on another price than ours.
        """
        base = np.where(np.isnan(self._ytm), self._own, self._ytm)
        least = self._yield_step * np.where(np.isnan(self._ytm), 5, 2.4)
        drop = np.where(base - self._ytw > least, base - self._ytw, base - self._ytc)
        sound = (np.abs(base - self._own) < 2.5 * self._yield_step) & (np.abs(drop) > least)
        return np.where(sound & ((drop > 0) == self._premium), drop, np.nan)

    def _by_yield_to_call(self) -> Ints:
        errors = np.abs(self._own - self._yields - self._drop())
        return self._nearest(errors, (errors <= self._yield_step + self._within) & (_MONTHS <= 72))

    def _by_yield_to_premium_call(self) -> Ints:
        """Many dates would do, each at its own price. The latest needs the least premium."""
        prices = self._bonds.redemptions(np.nan_to_num(self._own - self._drop()), self._years)
        fits = (self._drop() > 5 * self._yield_step) & (_MONTHS % 12 == 0)
        return self._nearest(prices, fits & (prices >= 100) & (prices <= 100 + self._bonds.coupon))

    def _by_effective_duration(self) -> Ints:
        """It rests on the publisher's model, so it only dates a reset that is likely anyway."""
        errors = np.abs(self._durations - self._effective)
        likely = self._named & _RESETS
        likely |= self._banks & np.isnan(self._modified) & (_MONTHS == 12)
        close = errors <= np.minimum(0.1 + 0.01 * self._durations, 0.2)
        return self._nearest(errors, likely & close & (self._duration - self._durations > 0.55))

    def _floats(self, column: Ints, rule: Ints) -> Flags:
        miss = self._ytw - self._at(self._yields, column)
        other_coupon = self._ytm - self._own - np.where(np.abs(miss) < 2 * _BP, miss, 0)
        shown = np.abs(other_coupon) > self._yield_step + self._at(self._within, column)
        shown = (shown & ~(np.abs(miss) > 15 * _BP)) | ~self._premium
        floats = self._named | (rule == 1) | (rule == 3) | ((rule == 0) & shown)
        floats &= (column != _NONE) & (_RESETS[column] | (self._named & (_MONTHS[column] >= 12)))
        # A margin may happen to continue the fixed coupon. Such notes go with the file's others.
        alike = (column == _YEAR) & (self._duration - self._modified > 0.1)
        return floats | (alike & ((floats & alike).sum() >= max(5, alike.sum() / 2)))

    def _call_prices(self, column: Ints) -> Floats:
        """Par, unless the yield to worst shows a premium."""
        known = np.where(np.isnan(self._ytw), self._ytc, self._ytw)
        excess = known - self._at(self._yields, column)
        prices = self._bonds.redemptions(np.nan_to_num(known), self._at(self._years, column))
        above = (excess > 2 * self._at(self._within, column)) & (prices < 101 + self._bonds.coupon)
        yearly = _MONTHS[column] % 12 == 0
        return np.where(above & yearly, prices.round(3), 100.0)
