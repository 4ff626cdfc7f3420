"""What became of one bond between two snapshots: as the data show it, or else by a stated rule."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from statistics import median
from typing import NamedTuple

from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.snapshots.carrying import Carrying
from scenario_trees.snapshots.events import (
    CALLED,
    DEFAULT,
    DEFAULTED,
    ERROR,
    IN_DEFAULT,
    LAST_PRICE,
    LAST_SPREAD,
    MATURED,
    PRICED,
    SHORTEST_MONTHS,
    UNPRICED,
    BondEvent,
    ExitRules,
)
from scenario_trees.snapshots.income import CurvePair, Income, Receipt, par_left
from scenario_trees.snapshots.snapshot import Snapshot

_NEAR_CALL = 1.0
"""In points. An issuer does not call a bond that it could buy for much less."""
_DISTRESSED_BELOW = 95.0
"""A bond that is about to mature can show any spread, so its price must be low too."""
_FAILING_BELOW = 80.0
_LEAST_PRICE = 1e-3
_TELL = "Say what became of it in `events`"


class Fate(NamedTuple):
    """`bond` is the one to go on with, if any par is left. It is `quoted` if the data price it."""

    event: str
    paid: list[Receipt]
    bond: Bond | None
    quoted: bool = False
    record: BondEvent | None = None


class Fates:
    def __init__(
        self, start: Snapshot, end: Snapshot, curves: CurvePair | None, rules: ExitRules
    ) -> None:
        self._start, self._end, self._rules = start, end, rules
        self.income = Income(start.date, end.date, curves)
        self._carrying = Carrying(start, end, curves)
        self._listed = {bond.id: bond for bond in end.unpriced}
        self._events: dict[str, dict[str, BondEvent]] = defaultdict(dict)
        for each in sorted(end.events, key=lambda each: each.date):
            if start.date < each.date <= end.date:
                self._events[each.id][each.event] = each

    def of(self, bond: Bond) -> Fate:
        if bond.linked:
            raise InputError(f'"{bond.id}" is index-linked, and snapshots hold no index ratios.')
        stated, end = self._events.get(bond.id, {}), self._end
        if bond.rating == IN_DEFAULT:
            return self._still_in_default(bond, stated)
        if DEFAULTED in stated or bond.id in end.defaulted:
            return self._shown_default(bond, stated)
        if repaid := stated.get(CALLED) or stated.get(MATURED):
            return self._repaid(bond, repaid)
        if (place := end.places.get(bond.id)) is not None:
            return self._priced(bond, end.bonds[place])
        if PRICED in stated and bond.maturity > end.date:
            later = replace(self._unquoted(bond), price=stated[PRICED].price)
            return self._priced(bond, later)._replace(record=stated[PRICED])
        return self._missing(bond)

    def _priced(self, bond: Bond, later: Bond) -> Fate:
        day = self._end.date
        if bond.maturity <= day:  # Its maturity was put off, so the old one repaid nothing.
            paid = self.income.until(bond, day, later)
            paid[-1] = paid[-1]._replace(principal=0.0, repaid=0.0)
            return Fate(PRICED, paid, later, True)
        paid = self.income.until(bond, day, later)
        if abs(interest := self.income.on_new_terms(bond, later)) > 1e-12:
            paid.append(Receipt(day, interest * par_left(paid)))
        return Fate(PRICED, paid, later, True)

    def _repaid(self, bond: Bond, event: BondEvent) -> Fate:
        day = bond.maturity if event.event == MATURED else event.date
        day = min(day if day <= self._end.date else event.date, bond.maturity)
        if (price := event.price) is None:
            opened = [each for since, each in bond.calls if since <= day < bond.maturity]
            price = opened[-1] if opened else 100.0
            if not opened and event.event == CALLED:
                event = replace(event, basis=f"{event.basis}, with no price", assumed=True)
        record = replace(event, date=day, price=price)
        return Fate(event.event, self.income.redeemed(bond, day, price), None, record=record)

    def _shown_default(self, bond: Bond, stated: dict[str, BondEvent]) -> Fate:
        event = stated.get(DEFAULTED)
        basis = event.basis if event else "the snapshot shows it in default"
        if (price := self._price_in_default(bond, stated)) is None:
            basis += ", with no price, so at `recovery` or its last price if that is lower"
        fate = self._defaulted(bond, event.date if event else None, price, basis, price is None)
        return self._settled(fate, stated)

    def _price_in_default(self, bond: Bond, stated: dict[str, BondEvent]) -> float | None:
        """The latest that the data give."""
        prices = [self._end.defaulted.get(bond.id)]
        if (place := self._end.places.get(bond.id)) is not None:
            prices.append(self._end.bonds[place].price)
        prices += [stated[kind].price for kind in (PRICED, DEFAULTED) if kind in stated]
        return next((each for each in prices if each is not None), None)

    def _defaulted(
        self, bond: Bond, day: date | None, price: float | None, basis: str, assumed: bool
    ) -> Fate:
        """Without its `day`, all that fell due in the period was missed. So is the principal."""
        paid = []
        if day is not None:
            paid = self.income.until(bond, min(day, bond.maturity) - timedelta(days=1))
        if price is None:
            price = min(100 * self._rules.recovery, bond.price or 0.0)
        record = BondEvent(bond.id, day or self._end.date, DEFAULTED, price, basis, assumed)
        flat = replace(bond, rating=IN_DEFAULT, price=max(price, _LEAST_PRICE))
        return Fate(DEFAULTED, paid, flat, not assumed, record)

    def _still_in_default(self, bond: Bond, stated: dict[str, BondEvent]) -> Fate:
        end = self._end
        if bond.id in end.places and DEFAULTED not in stated:
            later, basis = end.bonds[end.places[bond.id]], "it is no longer shown in default"
            record = BondEvent(bond.id, end.date, PRICED, later.price, basis)
            return Fate(PRICED, [], later, True, record)
        price = self._price_in_default(bond, stated)
        later = bond if price is None else replace(bond, price=max(price, _LEAST_PRICE))
        basis = "still in default" + ", at its last price" * (price is None)
        record = BondEvent(bond.id, end.date, DEFAULTED, later.price, basis, price is None)
        return self._settled(Fate(DEFAULTED, [], later, price is not None, record), stated)

    def _settled(self, fate: Fate, stated: dict[str, BondEvent]) -> Fate:
        """A claim in default ends when the events table gives what was paid for it."""
        if not (event := stated.get(CALLED) or stated.get(MATURED)) or fate.bond is None:
            return fate
        usual = 100.0 if event.event == MATURED else fate.bond.price or 0.0
        price = usual if event.price is None else event.price
        left, basis = par_left(fate.paid), f"{event.basis} settles its claim"
        paid = [*fate.paid, Receipt(event.date, 0.0, left * price / 100, left)]
        record = BondEvent(event.id, event.date, DEFAULTED, price, basis, event.price is None)
        return Fate(DEFAULTED, paid, None, record=record)

    def _missing(self, bond: Bond) -> Fate:
        """The end snapshot has no price for it, and the events table says nothing."""
        end, listed = self._end.date, bond.id in self._listed
        since, price = self._issuers_in_default.get(bond.issuer, (None, None))
        if since and since <= bond.maturity and not listed:
            price = None if price is None else min(price, bond.price or price)
            basis = "it vanished as other bonds of its issuer defaulted"
            return self._defaulted(bond, None, price, basis, True)
        if fate := self._in_distress(bond):
            return fate
        if not listed and (call := self._likely_call(bond)):
            basis = "it vanished while callable, and was last priced near its call or above"
            return self._repaid(bond, BondEvent(bond.id, call[0], CALLED, call[1], basis, True))
        if bond.maturity <= end:
            return self._repaid(
                bond, BondEvent(bond.id, bond.maturity, MATURED, 100.0, "its terms")
            )
        return self._carried(bond)

    def _in_distress(self, bond: Bond) -> Fate | None:
        rules, due = self._rules, bond.maturity <= self._end.date
        if bond.rating == GOVERNMENT or (bond.price or 0.0) >= _DISTRESSED_BELOW:
            return None
        if (spread := self._carrying.credit_spread(bond)) < rules.distressed_spread:
            return None
        seen = f"at {bond.price:.2f}" + f" and a spread of {1e4 * spread:,.0f}bp" * (spread < 1)
        if ERROR in (rules.distressed, rules.unpriced):
            raise InputError(
                f'"{bond.id}" was distressed on {self._start.date}, {seen}, and has no price on '
                f'{self._end.date}. {_TELL}, or set distressed = "default" and unpriced = "peers".'
            )
        if due:
            # It would be gone whether or not it paid, so its last price is still the best estimate.
            basis = f"it fell due while distressed, {seen}, and nothing shows that it was repaid"
            return self._defaulted(bond, None, bond.price, basis, True)
        if rules.distressed == DEFAULT and self._is_ominous(bond):
            return self._defaulted(bond, None, None, f"it vanished while distressed, {seen}", True)
        # It earns no interest, so it is its full price that stays the same.
        flat = bond.accrued(self._start.date) - bond.accrued(self._end.date)
        later = replace(bond, price=max((bond.price or 0.0) + 100 * flat, _LEAST_PRICE))
        basis = f"it is distressed, {seen}, so it keeps its last value and pays no coupons"
        record = BondEvent(bond.id, self._end.date, UNPRICED, later.price, basis, True)
        return Fate(UNPRICED, [], later, record=record)

    def _is_ominous(self, bond: Bond) -> bool:
        """It has just vanished at a low price, and not for being too short for an index."""
        start = self._start
        listed = bond.id in start.places or any(each.id == bond.id for each in start.unpriced)
        lasts = bond.maturity > add_months(self._end.date, SHORTEST_MONTHS)
        low = (bond.price or 0.0) < _FAILING_BELOW
        return listed and lasts and low and bond.id not in self._listed

    def _likely_call(self, bond: Bond) -> tuple[date, float] | None:
        """The first in the period. One that was open already is put at the period's end."""
        start, end = self._start.date, self._end.date
        calls = [(day, price) for day, price in bond.calls if start < day <= end]
        opened = [price for day, price in bond.calls if day <= start]
        if opened and bond.call_style == "continuous" and end < bond.maturity and not calls:
            calls = [(end, opened[-1])]
        # A bond that is already carried has not just vanished, so only a clear gain calls it.
        near = _NEAR_CALL * (bond.id in self._start.places)
        return next((each for each in calls if (bond.price or 0.0) >= each[1] - near), None)

    def _carried(self, bond: Bond) -> Fate:
        rule, day, carrying = self._rules.unpriced, self._end.date, self._carrying
        if rule == ERROR:
            raise InputError(
                f'"{bond.id}" has no price on {day}. {_TELL}, or carry it with unpriced = "peers".'
            )
        later = self._unquoted(bond)
        if rule == LAST_PRICE:
            price, basis = bond.price or 0.0, "its last clean price"
        else:
            spread = carrying.before.spread(bond)
            basis = "its last spread" if carrying.has_curves else "its last yield"
            if rule != LAST_SPREAD:
                move, peers = carrying.peers_move(bond)
                spread, basis = spread + move, f"{basis}, moved {1e4 * move:+.0f}bp with {peers}"
            price = 100 * (carrying.after.price(later, spread) - later.accrued(day))
        later = replace(later, price=max(price, _LEAST_PRICE))
        record = BondEvent(bond.id, day, UNPRICED, later.price, basis, True)
        return Fate(UNPRICED, self.income.until(bond, day), later, record=record)

    def _unquoted(self, bond: Bond) -> Bond:
        """Its terms at the end, with any new rating that a line without a price gives."""
        if (line := self._listed.get(bond.id)) and line.rating != bond.rating:
            bond = replace(bond, rating=line.rating)
        return self.income.refixed(bond, self._end.date)

    @cached_property
    def _issuers_in_default(self) -> dict[str, tuple[date, float | None]]:
        """For each with bonds newly in default, the first day it may have been, and their price."""
        found = defaultdict(list)
        named = (name for name, each in self._events.items() if DEFAULTED in each)
        for name in {*self._end.defaulted, *named} & self._start.places.keys():
            bond, stated = self._start.bonds[self._start.places[name]], self._events.get(name, {})
            day = stated[DEFAULTED].date if DEFAULTED in stated else self._start.date
            found[bond.issuer].append((day, self._price_in_default(bond, stated)))
        return {
            issuer: (min(day for day, _ in own), median(prices) if prices else None)
            for issuer, own in found.items()
            for prices in [[price for _, price in own if price is not None]]
        }
