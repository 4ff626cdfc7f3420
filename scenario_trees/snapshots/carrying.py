"""The price of a bond that a snapshot leaves out, from its last spread and its peers' moves."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter
from statistics import median

import numpy as np

from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.payments import flat_spreads
from scenario_trees.instruments.schedule import (
    NOTICE,
    coupon_periods,
    projected_interest,
    until_call,
)
from scenario_trees.instruments.stand_ins import floats_now
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between
from scenario_trees.market.ratings import GOVERNMENT, letter_grade
from scenario_trees.snapshots.income import CurvePair
from scenario_trees.snapshots.snapshot import Snapshot, full_price
from scenario_trees.words import counted

_PEERS, _FEWEST_PEERS = 9, 3
_SHORTEST_PEER, _LONG = timedelta(days=183), timedelta(days=15 * 365)
"""The spread of a bond that is shorter than the first is mostly the rounding of its price."""
_NEAR_CALL = 2.0
_maturity = attrgetter("maturity")
_SAMPLE = 51


class SpreadsOn:
    """Spreads to worst on one date: continuous, and over `curve`. Without one they are yields."""

    def __init__(self, day: date, curve: Curve | None) -> None:
        self._day, self._curve = day, curve
        self._known: dict[Bond, float] = {}

    def spread(self, bond: Bond) -> float:
        if bond not in self._known:
            workout, times, values = self._payments(bond)
            prices = np.full(workout[-1] + 1, full_price(bond, self._day))
            self._known[bond] = float(flat_spreads(workout, times, values, prices)[0].min())
        return self._known[bond]

    def price(self, bond: Bond, spread: float) -> float:
        """Full, per unit of par."""
        workout, times, values = self._payments(bond)
        return float(sums_by(workout, values * np.exp(-spread * times)).min())

    def _payments(self, bond: Bond) -> tuple[Ints, Floats, Floats]:
        """To maturity and to each call, with their values on the curve."""
        periods = coupon_periods(bond, self._day)
        calls = [(day, price) for day, price in bond.calls if day > self._day]
        if bond.call_style == "continuous" and len(calls) < len(bond.calls):
            calls.append((self._day + NOTICE, bond.calls[-len(calls) - 1][1]))
        ways = [periods, *(until_call(periods, day, price / 100) for day, price in calls)]
        every = [each for way in ways for each in way]
        times = np.array([years_between(self._day, each.end) for each in every])
        amounts = np.array(projected_interest(bond, every, self._day, self._curve))
        amounts += [each.principal for each in every]
        values = amounts if self._curve is None else amounts * self._curve.discount(times)
        return np.repeat(np.arange(len(ways)), [*map(len, ways)]), times, values


class Carrying:
    """A bond's price depends on the two snapshots, and never on what else is held."""

    def __init__(self, start: Snapshot, end: Snapshot, curves: CurvePair | None) -> None:
        self._start, self._end, self.has_curves = start, end, curves is not None
        self.before = SpreadsOn(start.date, curves[0] if curves else None)
        self.after = SpreadsOn(end.date, curves[1] if curves else None)

    def credit_spread(self, bond: Bond) -> float:
        """At the start. Without a curve, it is over the yield of the snapshot's safer bonds."""
        return self.before.spread(bond) - (0.0 if self.has_curves else self._low_yield)

    def peers_move(self, bond: Bond) -> tuple[float, str]:
        """The median change in its peers' spreads, and who they are."""
        # A short bond's spread moves further than a long one's, above all in distress.
        least = self._end.date + min(bond.maturity - self._end.date, _LONG) / 3
        for key, words in self._groups(bond):
            group = self._peers.get(key, [])
            group = group[bisect_left(group, least, key=_maturity) :] or group * (key[0] == "all")
            if len(group) >= (1 if key[0] in ("issuer", "all") else _FEWEST_PEERS):
                near = _nearest(group, bond.maturity)
                later = (self._end.bonds[self._end.places[each.id]] for each in near)
                moves = (
                    self.after.spread(new) - self.before.spread(old)
                    for old, new in zip(near, later, strict=True)
                )
                return median(moves), f"{counted(len(near), 'bond')} {words}"
        return 0.0, "no other bond"

    def _groups(self, bond: Bond) -> list[tuple[tuple[object, ...], str]]:
        """The most alike first. Without a curve, a floater's yield does not move with others'."""
        grade = letter_grade(bond.rating) or bond.rating
        floats = not self.has_curves and floats_now(bond, self._start.date)
        groups = [
            (("issuer", floats, bond.issuer, bond.seniority), "of its issuer"),
            (("sector", floats, grade, bond.sector), "of its rating and sector"),
            (("rating", floats, grade), "of its rating"),
            (("all", floats, grade == GOVERNMENT), "of like maturity"),
        ]
        return [each for each in groups if bond.sector or each[0][0] != "sector"]

    @cached_property
    def _peers(self) -> dict[tuple[object, ...], list[Bond]]:
        groups = defaultdict(list)
        for bond in sorted(self._start.bonds, key=lambda each: (each.maturity, each.id)):
            for key, _ in self._groups(bond) if self._is_telling(bond) else ():
                groups[key].append(bond)
        return groups

    def _is_telling(self, bond: Bond) -> bool:
        """It is priced on both dates, and is not about to mature or to be called."""
        soon, place = self._end.date + _SHORTEST_PEER, self._end.places.get(bond.id)
        if place is None or bond.maturity < soon:
            return False
        return not any(
            day < soon and (each.price or 0.0) > price - _NEAR_CALL
            for each in (bond, self._end.bonds[place])
            for day, price in each.calls
        )

    @cached_property
    def _low_yield(self) -> float:
        bonds = sorted(self._start.bonds, key=lambda each: each.id)
        sample = bonds[:: len(bonds) // _SAMPLE + 1]
        return float(np.quantile([self.before.spread(each) for each in sample], 0.1))


def _nearest(group: Sequence[Bond], maturity: date) -> list[Bond]:
    place = bisect_left(group, maturity, key=_maturity)
    around = group[max(place - _PEERS, 0) : place + _PEERS]
    return sorted(around, key=lambda each: abs(each.maturity - maturity))[:_PEERS]
