"""Dates that were read apart, joined in order. Each snapshot rests only on those before it."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.snapshots.changes import Changes
from alm.reading.snapshots.events import EXCHANGED, EventLine
from alm.reading.snapshots.identity import Identities
from alm.reading.snapshots.labels import PackedLabels
from alm.reading.snapshots.one_date import DateRead, ListedBond
from alm.reading.snapshots.strays import stray_prices
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months, date_after
from scenario_trees.snapshots.events import (
    CALLED,
    DEFAULTED,
    MATURED,
    PRICED,
    SHORTEST_MONTHS,
    BondEvent,
)
from scenario_trees.snapshots.snapshot import Snapshot
from scenario_trees.words import WARNING, counted, listed

_FALLEN = 0.85
_MATCHED = {
    "form": "{}: {} with an id in another form kept the earlier one: {}.",
    "terms": "{}: {} with a new id and the issuer, coupon and maturity of one that went, taken to "
    "be that bond: {}.",
    "reused": WARNING
    + " {}: {} with the id of an earlier bond on other terms, taken to be another "
    "bond: {}.",
}


class Joiner:
    def __init__(
        self, events: Sequence[EventLine], price_jumps: str, min_maturity: str | float | None
    ) -> None:
        self.waiting = deque(events)
        """The events that are later than every date so far."""
        self._price_jumps, self._min_maturity = price_jumps, min_maturity
        self._identities = Identities()
        self._earlier: tuple[DateRead, dict[str, ListedBond]] | None = None
        self._defaulted: set[str] = set()
        self._repaid: set[str] = set()
        self._lost: dict[str, float] = {}
        """The last price of each member that has had none since."""

    def snapshot(self, read: DateRead) -> Snapshot:
        notes, due = list(read.notes), self._due(read.day)
        unknown = [each for each in due if each.event == EXCHANGED and not self._exchange(each)]
        names, told = self._identities.named(read.listed)
        self._identities.remember(names, read.listed)
        for how, pairs in told.items():
            notes.append(
                _MATCHED[how].format(read.source, counted(len(pairs), "bond"), listed(pairs))
            )
        events = self._events(read, due, unknown, notes)
        self._defaulted |= {each.id for each in events if each.event == DEFAULTED}
        self._repaid |= {each.id for each in events if each.event in (CALLED, MATURED)}
        now = dict(zip(names, read.listed, strict=True))
        if quotes := [e for e in events if (e.event, e.date) == (PRICED, read.day) and e.id in now]:
            now |= {each.id: _repriced(now[each.id], each.price) for each in quotes}
            shown = listed(f'"{each.id}" at {each.price:g}' for each in quotes)
            notes.append(f"{read.source}: prices in the events table replaced its own: {shown}.")
        if self._earlier:
            changes = Changes(self._earlier[0], read, self._earlier[1], now)
            first = date_after(read.day, self._min_maturity or 0)
            first = max(first, add_months(read.day, SHORTEST_MONTHS))
            explained = self._defaulted | self._repaid | {each.id for each in events}
            notes += changes.check(self._price_jumps, explained, first)
            notes += self._missed(read, self._earlier[1], now, events)
        self._earlier = read, now
        return self._built(read, now, events, notes)

    def _events(
        self, read: DateRead, due: list[EventLine], unknown: list[EventLine], notes: list[str]
    ) -> list[BondEvent]:
        """Those of the events table, after any that stand for the prices of lines set aside."""
        events, basis = [], "its line, which could not be read as a bond"
        for written, price in read.set_aside.items():
            if name := self._identities.find(written):
                events.append(BondEvent(name, read.day, PRICED, price, basis))
        if events:
            notes.append(
                f"{WARNING} {read.source}: {counted(len(events), 'bond')} could no longer be read, "
                f"and kept the earlier terms at the new price: {listed(e.id for e in events)}. If "
                "that is for a default, add it to `events`."
            )
        for each in (each for each in due if each.event != EXCHANGED):
            if name := self._identities.find(each.id):
                events.append(BondEvent(name, each.date, each.event, each.price, each.place))
            else:
                unknown.append(each)
        if unknown:
            shown = listed(f'"{each.id}" ({each.place})' for each in unknown)
            notes.append(
                f"{WARNING} "
                * bool(self._earlier)
                + f"{read.source}: {counted(len(unknown), 'event')} for an id that no snapshot has "
                f"listed so far, and so not used: {shown}."
            )
        return events

    def _missed(
        self,
        read: DateRead,
        before: Mapping[str, ListedBond],
        now: Mapping[str, ListedBond],
        events: Sequence[BondEvent],
    ) -> list[str]:
        """A member that loses its price leaves the index, which then misses what befalls it."""
        failed = {each.id for each in events if each.event == DEFAULTED}
        failed |= {name for name, each in now.items() if each.bond is None}
        prices = {name: now[name].price for name in self._lost if name in now}
        fallen = [
            f'"{name}" from {old:.2f} to '
            + ("default" if name in failed else f"{prices[name]:.2f}")
            for name, old in self._lost.items()
            if name in failed or (prices.get(name) or old) < _FALLEN * old
        ]
        self._lost = {k: e for k, e in self._lost.items() if not (k in failed or prices.get(k))}
        for name, each in before.items():
            priced = name in now and now[name].price is not None
            if each.par and each.price and not (priced or name in failed or name in self._repaid):
                self._lost[name] = each.price
        return [
            f"{WARNING} {read.source}: the index's returns miss a loss, as these members had left "
            f"it for want of a price: {listed(fallen)}. Give the missing prices."
        ] * bool(fallen)

    def _due(self, day: date) -> list[EventLine]:
        due = []
        while self.waiting and self.waiting[0].date <= day:
            due.append(self.waiting.popleft())
        return due

    def _exchange(self, event: EventLine) -> bool:
        if name := self._identities.find(event.id):
            self._identities.alias(event.new_id, name)
        return bool(name)

    def _built(
        self,
        read: DateRead,
        now: Mapping[str, ListedBond],
        events: Sequence[BondEvent],
        notes: list[str],
    ) -> Snapshot:
        """An events table overrules a file, which may be slow to show a default or a call."""
        if late := [name for name in now if name in self._repaid]:
            notes.append(
                f"{WARNING} {read.source}: {counted(len(late), 'bond')} still listed, though the "
                f"events table has repaid all of the issue, and so left out: {listed(late)}."
            )
        bonds, par, unpriced, defaulted = [], [], [], {}
        rows: list[str | None] = []
        for name, each in now.items():
            performs = name not in self._repaid and name not in self._defaulted
            rows += [name if performs else None] * (each.bond is not None)
            if each.bond and performs and each.price is None:
                unpriced.append(_named(each.bond, name))
            elif each.bond and performs:
                bonds.append(_named(each.bond, name))
                par.append(each.par)
            elif name not in self._repaid:
                defaulted[name] = each.price
        if strays := stray_prices(bonds, read.day):
            notes.append(f"{WARNING} {read.source}: {strays}")
        return Snapshot(
            read.day,
            tuple(bonds),
            np.array(par),
            PackedLabels(read.columns, rows),
            tuple(notes),
            defaulted=defaulted,
            unpriced=tuple(unpriced),
            events=tuple(events),
            source=read.source,
        )


def _repriced(listing: ListedBond, price: float | None) -> ListedBond:
    return listing._replace(price=price, bond=listing.bond and replace(listing.bond, price=price))


def _named(bond: Bond, name: str) -> Bond:
    if bond.id == name:
        return bond
    return replace(bond, id=name, issuer=name if bond.issuer == bond.id else bond.issuer)
