"""What some bonds paid between two snapshots, and what was left of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.snapshots.events import BondEvent, ExitRules
from scenario_trees.snapshots.fates import Fates
from scenario_trees.snapshots.income import CurvePair, par_left
from scenario_trees.snapshots.snapshot import Snapshot, full_price

ESTIMATED_COUPON = "coupon"
"""In `BondPeriod.records`, for a floating coupon that no snapshot shows."""


@dataclass(frozen=True, eq=False)
class BondPeriod:
    """Each bond's outcome from `start` to `end`, per unit of the par held at the start.

    `owners`, `dates`, `interest` and `principal` have a row for each payment after `start` and up
    to `end`. All else is by bond, in the order given. A unit of par ends worth
    `income + par_left * prices`, before any interest on the income.
    """

    start: date
    end: date
    opening: Floats
    """Full prices at the start, per unit of par."""
    owners: Ints
    """The position of the bond that makes each payment."""
    dates: tuple[date, ...]
    interest: Floats
    principal: Floats
    """Instalments, and what maturity or a call paid."""
    par_left: Floats
    prices: Floats
    """Full prices at the end, per unit of the par that is left. Zero if none is."""
    bonds: tuple[Bond | None, ...]
    """The bonds to go on with, at their clean prices at the end, or None where no par is left.

    One that is priced is the end snapshot's own. One in default has the rating "D", pays nothing
    more and has no accrued interest. It may be past its maturity, so keep it from any pricer.
    """
    events: tuple[str, ...]
    """Each is "priced", "matured", "called", "defaulted" or "unpriced". A bond that was in default
    at the start is "defaulted" again.
    """
    quoted: Flags
    """Whether the price at the end is the data's, and not a rule's."""
    records: tuple[BondEvent, ...]
    """For the output: all but the plain "priced", each with its date, its price and its basis."""

    @cached_property
    def income(self) -> Floats:
        """Interest and principal."""
        return sums_by(self.owners, self.interest + self.principal, len(self.bonds))

    @cached_property
    def returns(self) -> Floats:
        """Total returns, with the income held as cash at no interest."""
        return (self.income + self.par_left * self.prices) / self.opening - 1


def bond_period(
    bonds: Sequence[Bond],
    start: Snapshot,
    end: Snapshot,
    curves: CurvePair | None = None,
    rules: ExitRules | None = None,
) -> BondPeriod:
    """Follow `bonds` from one snapshot to the next. Each one's outcome is its own, so a fund and
    its index agree on it.

    The bonds have their prices at the start: they are from `start.bonds`, or from the `bonds` of
    the period before. `curves` are the government's on the two dates. Without them, a bond with no
    price is carried by yields and not by spreads. Pass the `rules` of the `Snapshots`.

    Raises `InputError` where the rules say to refuse.
    """
    if end.date <= start.date:
        raise InputError(f"A period must end after it starts, not run {start.date} to {end.date}.")
    fates = Fates(start, end, curves, rules or ExitRules())
    opening = np.array([_price(bond, start) for bond in bonds])
    found = [fates.of(bond) for bond in bonds]
    paid = [(at, each) for at, fate in enumerate(found) for each in fate.paid]
    paid = [(at, each) for at, each in paid if each.interest or each.principal]
    basis = "a floating rate that no snapshot shows was estimated"
    estimates = (
        BondEvent(name, day, ESTIMATED_COUPON, None, basis, True)
        for name, day in fates.income.estimated.items()
    )
    return BondPeriod(
        start=start.date,
        end=end.date,
        opening=opening,
        owners=np.array([at for at, _ in paid], dtype=int),
        dates=tuple(each.date for _, each in paid),
        interest=np.array([each.interest for _, each in paid]),
        principal=np.array([each.principal for _, each in paid]),
        par_left=np.array([par_left(fate.paid) for fate in found]),
        prices=np.array([_price(fate.bond, end) if fate.bond else 0.0 for fate in found]),
        bonds=tuple(fate.bond for fate in found),
        events=tuple(fate.event for fate in found),
        quoted=np.array([fate.quoted for fate in found], dtype=bool),
        records=(*(fate.record for fate in found if fate.record), *estimates),
    )


def index_period(
    start: Snapshot, end: Snapshot, curves: CurvePair | None = None, rules: ExitRules | None = None
) -> tuple[Floats, BondPeriod]:
    """The weights of the index's members at the start, and their period.

    The index's return is `weights @ period.returns`.
    """
    members = np.flatnonzero(start.index)
    bonds = [start.bonds[place] for place in members]
    return start.weights[members], bond_period(bonds, start, end, curves, rules)


def _price(bond: Bond, snapshot: Snapshot) -> float:
    """The snapshot has worked out those of its own bonds, for every fund that holds them."""
    place = snapshot.places.get(bond.id)
    if place is not None and snapshot.bonds[place] is bond:
        return float(snapshot.prices[place])
    return full_price(bond, snapshot.date)
