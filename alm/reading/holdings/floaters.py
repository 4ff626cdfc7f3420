"""The terms of floating-rate notes and loans, of which files mostly give only the coupon."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from statistics import median
from typing import Any

import numpy as np

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.published import DURATIONS
from alm.reading.holdings.treatment import Lacking
from scenario_trees.instruments.terms import Floating
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import letter_grade

SENIOR_SECURED = "senior secured"
_ON_365 = ("GBP", "AUD", "NZD", "CAD", "SGD", "HKD", "ZAR")
_FAR = 0.015
"""A floor or a stale fixing seldom puts a coupon this far from the short rate plus the margin."""
UNCLEAR_MARGIN = 'The unit of the margins is not clear: set margin_unit = "bp" or "percent".'
_NO_MARKET = (
    "Their margins are not known. Give them in a column `margin`, or give read_holdings a "
    "`market`, from whose short rate they follow."
)


def short_rate(market: Market, frequency: int = 4, day_count: str = "ACT/360") -> float:
    """The government curve's simple rate for one period from the valuation date."""
    basis = 360 / 365 if day_count == "ACT/360" else 1.0
    return float(np.expm1(-market.curves[RATE].log_discount(1 / frequency)) * frequency * basis)


class Floaters:
    """`rated` are all the file's floating lines with their ratings, which show usual margins."""

    def __init__(
        self,
        rated: Iterable[tuple[HoldingLine, str]],
        market: Market | None,
        as_of: date,
        assumed: Assumed,
    ) -> None:
        self._market, self._as_of, self._assumed = market, as_of, assumed
        self._margins: dict[str | None, list[float]] = defaultdict(list)
        for line, rating in rated:
            if (margin := self._own_margin(line)) is not None:
                for group in ("all", letter_grade(rating)):
                    self._margins[group].append(margin)

    def read(
        self, line: HoldingLine, rating: str, reason: str
    ) -> tuple[HoldingLine, dict[str, Any]]:
        """The line with its present coupon, and its terms as `Bond` takes them."""
        if line.terms.unclear_margin:
            raise Lacking(reason, UNCLEAR_MARGIN)
        if self._market is None and (line.terms.margin is None or not line.coupon):
            raise Lacking(reason, _NO_MARKET if line.terms.margin is None else _NO_COUPON)
        frequency, day_count = _conventions(line)
        terms: dict[str, Any] = {"frequency": frequency, "day_count": day_count}
        margin, rate = self._own_margin(line), self._short_rate(line)
        if margin is None:
            if not (usual := self._margins[letter_grade(rating)] or self._margins["all"]):
                raise Lacking(reason, "They have neither a coupon nor a margin. Give either.")
            margin, terms["issued"] = median(usual), self._as_of
            self._assumed.warn(
                line,
                "floating, with no coupon yet, as a loan that has not settled. Each took the "
                "median margin of the file's others of its grade, and has no accrued interest",
            )
        elif line.terms.margin is None:
            self._note_implied(line, margin)
        elif not line.coupon:
            self._assumed.note(line, "floating, with a coupon taken as the short rate plus margin")
        elif self._market and abs(line.coupon - rate - margin) > _FAR:
            self._assumed.warn(
                line,
                f"floating, with a coupon over {_FAR:.1%} from the short rate plus the margin. "
                "Check margin_unit and the curve, and give `fixed_until` if it is still fixed",
            )
        if not (line.terms.reset_frequency or line.frequency) or not line.day_count:
            self._assumed.note(
                line, f"floating, and taken to pay {frequency} coupons a year on {day_count}"
            )
        line = replace(line, coupon=line.coupon or max(rate + margin, 0.0))
        return line, terms | {"floating": Floating(round(margin, 10))}

    def is_shown(self, line: HoldingLine) -> bool:
        """Whether a duration of weeks, on a note near par with years to run, shows that it floats.

        A bond that is about to be called has such a duration too, but its yields reveal the call.
        """
        figures = line.published
        duration = min(filter(None, (figures.get(e) for e in DURATIONS)), default=1.0)
        if not (self._market and 0 < duration <= 0.26 and line.coupon and line.maturity):
            return False
        price = line.price or (100 * (line.market_value or 0) / line.par if line.par else 0)
        yields = [figures[e] for e in ("yield_to_maturity", "yield_to_worst") if e in figures]
        called = line.callable or (price > 100 and not line.stated_yield and duration > 0.05)
        return bool(
            (line.maturity - self._as_of).days > 366
            and 90 <= price <= 101.5
            and not (called or line.marked_fixed or line.fixed_to_floating)
            and max(yields, default=0) - min(yields, default=0) < 0.0005
            and line.coupon > self._short_rate(line) - 0.005
        )

    def is_far_from_margin(self, line: HoldingLine) -> bool:
        """Whether its coupon is too far from what its margin would pay now."""
        margin = line.terms.margin
        if self._market is None or margin is None or not line.coupon:
            return False
        return abs(line.coupon - self._short_rate(line) - margin) > _FAR / 2

    def _short_rate(self, line: HoldingLine) -> float:
        return 0.0 if self._market is None else short_rate(self._market, *_conventions(line))

    def _own_margin(self, line: HoldingLine) -> float | None:
        if line.terms.margin is not None or not line.coupon or self._market is None:
            return line.terms.margin
        return line.coupon - self._short_rate(line)

    def _note_implied(self, line: HoldingLine, margin: float) -> None:
        self._assumed.note(
            line,
            "floating, with a margin taken as the coupon less the government curve's short rate of "
            f"{self._short_rate(line):.2%}. A floor is not modelled, and counts as margin",
        )
        if margin < -0.005:
            self._assumed.warn(
                line,
                "floating, but paying well below the government curve's short rate. The coupon may "
                "be stale or only the margin, or the curve may be of another date or currency",
            )


_NO_COUPON = "Their present coupons are not known. Give them, or give read_holdings a `market`."


def _conventions(line: HoldingLine) -> tuple[int, str]:
    usual = "ACT/365" if line.currency.upper() in _ON_365 else "ACT/360"
    return line.frequency or line.terms.reset_frequency or 4, line.day_count or usual
