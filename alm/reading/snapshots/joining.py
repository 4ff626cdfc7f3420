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
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months, date_after
from scenario_trees.snapshots.events import CALLED, DEFAULTED, MATURED, SHORTEST_MONTHS, BondEvent
from scenario_trees.snapshots.snapshot import Snapshot
from scenario_trees.words import WARNING, counted, listed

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

    def snapshot(self, read: DateRead) -> Snapshot:
        notes, due = list(read.notes), self._due(read.day)
        unknown = [each for each in due if each.event == EXCHANGED and not self._exchange(each)]
        names, told = self._identities.named(read.listed)
        self._identities.remember(names, read.listed)
        for how, pairs in told.items():
            notes.append(
                _MATCHED[how].format(read.source, counted(len(pairs), "bond"), listed(pairs))
            )
        events = []
        for each in (each for each in due if each.event != EXCHANGED):
            if name := self._identities.find(each.id):
                events.append(BondEvent(name, each.date, each.event, each.price, each.place))
            else:
                unknown.append(each)
        if unknown and self._earlier:
            shown = listed(f'"{each.id}" ({each.place})' for each in unknown)
            notes.append(
                f"{WARNING} {read.source}: {counted(len(unknown), 'event')} for an id that no "
                f"snapshot has listed so far, and so not used: {shown}."
            )
        self._defaulted |= {each.id for each in events if each.event == DEFAULTED}
        self._repaid |= {each.id for each in events if each.event in (CALLED, MATURED)}
        now = dict(zip(names, read.listed, strict=True))
        if self._earlier:
            changes = Changes(self._earlier[0], read, self._earlier[1], now)
            first = date_after(read.day, self._min_maturity or 0)
            first = max(first, add_months(read.day, SHORTEST_MONTHS))
            explained = self._defaulted | self._repaid | {each.id for each in events}
            notes += changes.check(self._price_jumps, explained, first)
        self._earlier = read, now
        return self._built(read, now, events, notes)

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


def _named(bond: Bond, name: str) -> Bond:
    if bond.id == name:
        return bond
    return replace(bond, id=name, issuer=name if bond.issuer == bond.id else bond.issuer)
