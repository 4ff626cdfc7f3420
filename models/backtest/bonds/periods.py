"""Each period's bonds, what was known of them at its start, and what they then returned.

None of it depends on a policy, so it is worked out once for them all.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import compress

import numpy as np

from models.backtest.bonds.attribution import CARRY, return_sources
from models.backtest.bonds.setup import HOLD, BondSetup
from models.tracking.universe import IndexUniverse
from scenario_trees.arrays import Flags, Floats, sums_by
from scenario_trees.errors import about
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import RATE, Market
from scenario_trees.parallel import parallel_map
from scenario_trees.snapshots.events import DEFAULTED, BondEvent
from scenario_trees.snapshots.period import BondPeriod, bond_period


@dataclass(frozen=True, eq=False)
class IndexPeriod:
    """Arrays are by bond: first the start's snapshot, and then those that it no longer prices.

    Money is per unit of the par held at the start.
    """

    start: date
    end: date
    bonds: tuple[Bond, ...]
    prices: Floats
    quoted: Flags
    """Whether the price at the start is the data's, and not a rule's."""
    weights: Floats
    """In the index."""
    durations: Floats
    cash_return: float
    receipts: Floats
    """The cash that it has brought by the end. A bond in default is sold then, as in the index."""
    par_left: Floats
    sources: Floats
    """(sources, bonds): the parts of each one's return."""
    records: tuple[BondEvent, ...]
    notes: tuple[str, ...]

    @cached_property
    def returns(self) -> Floats:
        return np.asarray(self.sources.sum(axis=0))

    @property
    def index_return(self) -> float:
        return float(self.weights @ self.returns)

    @property
    def years(self) -> float:
        return years_between(self.start, self.end)


_Case = tuple[IndexUniverse, Flags, BondPeriod, Market]


def index_periods(
    setup: BondSetup, executor: Executor | None
) -> Iterator[tuple[IndexUniverse, IndexPeriod]]:
    """In order, and only a few at a time, as a universe's risk model is large."""
    return parallel_map(executor, partial(_measured, setup.interest_on_income), followed(setup))


def followed(setup: BondSetup) -> Iterator[_Case]:
    """A bond that loses its price is followed for as long as the rules let any fund hold it."""
    carried: dict[Bond, bool] = {}  # With whether the events table prices it.
    for number, day in enumerate(setup.dates[:-1]):
        start, end = (
            setup.snapshots[setup.first + number],
            setup.snapshots[setup.first + number + 1],
        )
        markets, bonds = setup.markets[number : number + 2], (*start.bonds, *carried)
        curves = markets[0].curves[RATE], markets[1].curves[RATE]
        with about(f"From {day} to {end.date}"):
            period = bond_period(bonds, start, end, curves, setup.snapshots.rules)
        quoted = np.array([True] * len(start.bonds) + [*carried.values()])
        weights = np.append(start.weights, np.zeros(len(carried)))
        universe = IndexUniverse(bonds, weights, markets[0], setup.credit, start.labels)
        yield universe, quoted, period, markets[1]
        may_be_held = quoted | (setup.unpriced == HOLD or not setup.rebalancing[number])
        fates = zip(period.bonds, period.events, period.quoted.tolist(), strict=True)
        carried = {
            bond: priced
            for bond, event, priced in compress(fates, may_be_held)
            if bond is not None and event != DEFAULTED and bond.id not in end.places
        }


def _measured(with_interest: bool, case: _Case) -> tuple[IndexUniverse, IndexPeriod]:
    universe, quoted, period, end = case
    curve = universe.market.curves[RATE]
    with about(f"On {period.start}"):
        notes = (*curve.notes, *universe.figures.notes, *universe.risk.notes)
        sources = return_sources(universe, period, end)
    last = curve.discount(years_between(period.start, period.end))
    interest: Floats = np.zeros(len(quoted))
    if with_interest:
        growth = curve.discount([years_between(period.start, e) for e in period.dates]) / last - 1
        interest = sums_by(
            period.owners, (period.interest + period.principal) * growth, len(quoted)
        )
    sources[CARRY] += interest / period.opening
    sold = np.array([each == DEFAULTED for each in period.events])
    return universe, IndexPeriod(
        start=period.start,
        end=period.end,
        bonds=tuple(universe.securities),
        prices=period.opening,
        quoted=quoted,
        weights=universe.weights,
        durations=universe.figures.effective_duration,
        cash_return=float(1 / last - 1),
        receipts=period.income + interest + sold * period.par_left * period.prices,
        par_left=period.par_left * ~sold,
        sources=sources,
        records=period.records,
        notes=notes,
    )
