"""The tables by which the kernel values single issuers in a still market."""

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.recovery import Recovery
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.kernel import CAPPED, GRID, OF_VALUE, UNCAPPED, Payoffs

QUANTILES = (np.arange(GRID) + 0.5) / GRID


def tabulated(exposures: Exposures) -> bool:
    """Whether an issuer's value follows from its ratings alone, and its default if it has one."""
    remembers = exposures.credit.spread_offset == "drop" and len(exposures.periods) > 1
    pools = len(exposures.universe.pools)
    return bool(exposures.issuers) and not (exposures.valuation.market_moves or pools or remembers)


def payoffs(exposures: Exposures) -> Payoffs:
    universe, recoveries, onward = (
        exposures.universe,
        exposures.economy.recoveries,
        exposures.onward,
    )
    bonds = universe.singles[np.argsort(universe.issuer, kind="stable")]
    times, growths, firsts, amounts = [], [], [], []
    dues: list[Floats] = []
    for period, later in zip(exposures.periods, onward, strict=True):
        calm = np.zeros((1, 2))
        times.append(period.default_time(QUANTILES))
        growths.append(period.cash.growth_from(times[-1], calm) * later)
        flows = period.flows[:, bonds].T * period.cash.growth_from(period.dates, calm) * later
        bond, day = np.nonzero(flows)
        firsts.append(sum(map(len, dues)) + np.searchsorted(bond, np.arange(len(bonds) + 1)))
        dues.append(period.dates[day])
        amounts.append(flows[bond, day])
    promised = exposures.promised[:, bonds] * onward[:, None]
    tables = (
        np.append(0, np.bincount(universe.issuer).cumsum()),
        exposures.par[bonds],
        recoveries.rule[bonds],
        [_kind(rule) for rule in recoveries.rules],
        [rule.share(QUANTILES) for rule in recoveries.rules],
        times,
        growths,
        exposures.prices[:, :-1, bonds].swapaxes(1, 2) * onward[:, None, None],
        promised.cumsum(axis=0) - promised,
        firsts,
        np.concatenate(dues),
        np.concatenate(amounts),
    )
    drawn = len(onward) > 1 or exposures.default_varies
    failed = np.zeros(exposures.issuers) if drawn else exposures.on_default(np.zeros((1, 2)))
    # One layout, so that the kernel is compiled once.
    ends = np.ascontiguousarray(np.column_stack([exposures.surviving, failed]))
    return Payoffs(ends, drawn, *map(np.ascontiguousarray, tables))


def _kind(rule: Recovery) -> int:
    return OF_VALUE if rule.of == "value" else CAPPED if rule.capped else UNCAPPED
