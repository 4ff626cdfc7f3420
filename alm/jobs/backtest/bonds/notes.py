"""What a reader must know of a finished backtest of bonds: above all, which prices were assumed."""

from collections.abc import Iterator, Sequence

import numpy as np

from alm.jobs.backtest.bonds.attribution_tables import largest_surprise
from alm.jobs.backtest.bonds.tables import BondBooks, periods_of, rests_on_assumption, risk
from alm.jobs.backtest.performance import decision_notes
from alm.output.formats import basis_points, percent
from alm.record import gathered
from models.backtest.bonds.setup import BondSetup
from models.backtest.bonds.walk import NOT_DUE, BondEntry
from scenario_trees.words import WARNING, counted

_IDLE_CASH = 0.02
"""More than this share of a fund, left in cash by the dealing sizes, is pointed out."""


def walk_notes(setup: BondSetup, books: BondBooks) -> list[str]:
    periods = periods_of(books)
    notes = decision_notes(books, setup.dates)
    assumed = [rests_on_assumption(each) & (each.weights > 0) for each in periods]
    if count := sum(map(np.count_nonzero, assumed)):
        shares = [float(each.weights @ own) for each, own in zip(periods, assumed, strict=True)]
        worst = periods[int(np.argmax(shares))]
        notes.append(
            f"{WARNING} {counted(count, 'return')} of the index's bonds had to be assumed, as the "
            f"next snapshot had no price. They were up to {percent(max(shares))} of the index, in "
            f"the period to {worst.end}. An assumed price has none of its bond's own risk, so "
            "tracking errors may be too low. The table `events` lists them."
        )
    for name, entries in books.items():
        notes += _fund_notes(name, entries, any(setup.sizes.values()))
        if (found := risk(entries))["bias_low"] > 1:
            bond, day, amount = largest_surprise(entries)
            notes.append(
                f'{WARNING} "{name}" ran {found["bias"]:.1f} times the tracking error that was '
                f'forecast. The largest part that was one bond\'s own came from "{bond}": '
                f"{basis_points(amount, signed=True)} in the period to {day}. Check its prices."
            )
    return notes + gathered((each.start, each.notes) for each in periods)


def _fund_notes(name: str, entries: Sequence[BondEntry], sized: bool) -> Iterator[str]:
    sold = [each.dealt * ~each.period.quoted for each in entries]
    if count := sum(map(np.count_nonzero, sold)):
        share = sum(own.sum() / each.wealth for own, each in zip(sold, entries, strict=True))
        yield (
            f'{WARNING} "{name}" made {counted(count, "sale")} at prices that were assumed and not '
            f"quoted, for {percent(share)} of the fund in all. The table `trades` marks them. With "
            "sell_unpriced = false such bonds are not traded."
        )
    if (held := max(float(each.weights @ ~each.period.quoted) for each in entries)) > 0:
        yield (
            f'{WARNING} "{name}" held up to {percent(held)} of its value in bonds with no price. '
            "The table `holdings` marks them."
        )
    traded = [e for e in entries if e.decision.status != NOT_DUE and e.decision.par is not None]
    if sized and (cash := max((e.cash / e.invested for e in traded), default=0)) > _IDLE_CASH:
        yield (
            f'{WARNING} "{name}" had up to {percent(cash)} in cash after trading. If that was not '
            "meant, the lots or least sizes are too large for a fund of this `cash`."
        )
