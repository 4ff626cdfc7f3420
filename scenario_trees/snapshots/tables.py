"""The rows in which snapshots are shown: one for each date, and one for each bond's event."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

from scenario_trees.arrays import Floats
from scenario_trees.snapshots.events import PRICED
from scenario_trees.snapshots.period import BondPeriod
from scenario_trees.snapshots.snapshot import Snapshot

EVENT_COLUMNS = ["date", "id", "event", "price", "basis", "assumed", "weight", "return"]


def date_rows(snapshots: Sequence[Snapshot]) -> list[dict[str, Any]]:
    members = [set(_members(each)) for each in snapshots]
    return [
        {
            "date": each.date,
            "source": each.source,
            "priced": len(each.bonds),
            "members": len(now),
            "joined": len(now - before),
            "left": len(before - now),
            "unpriced": len(each.unpriced),
            "defaulted": len(each.defaulted),
        }
        for each, before, now in zip(snapshots, members[:1] + members, members, strict=False)
    ]


def event_rows(
    start: Snapshot, end: Snapshot, weights: Floats, period: BondPeriod
) -> list[tuple[Any, ...]]:
    """`weights` and `period` are those of the members at the start."""
    places, later = {name: at for at, name in enumerate(_members(start))}, set(_members(end))

    def share(name: str) -> tuple[float, float]:
        return float(weights[places[name]]), float(period.returns[places[name]])

    rows: list[tuple[Any, ...]] = [
        (e.date, e.id, e.event, e.price, e.basis, e.assumed, *share(e.id)) for e in period.records
    ]
    for bond in end.bonds:
        shown = end.date, bond.id
        if bond.id in later and bond.id not in places:
            basis = "it was priced before" if bond.id in start.places else "it is newly listed"
            rows.append((*shown, "joined", bond.price, basis, False, 0.0, None))
        elif (
            bond.id in places and bond.id not in later and period.events[places[bond.id]] == PRICED
        ):
            old = start.bonds[start.places[bond.id]].rating
            basis = "it is still priced" + f", and rated {bond.rating}" * (old != bond.rating)
            rows.append((*shown, "left", bond.price, basis, False, *share(bond.id)))
    return sorted(rows, key=lambda row: row[:2])


def _members(snapshot: Snapshot) -> list[str]:
    return [bond.id for bond in compress(snapshot.bonds, snapshot.index)]
