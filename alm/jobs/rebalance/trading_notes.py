"""What the person who must place a rebalancing's trades should be told."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from alm.jobs.characteristics import BEFORE, FUND, Characteristics
from alm.jobs.rebalance.totals import TradeTotals
from models.limits.characteristics import Duration, KeyRateDuration
from models.limits.conditions import notes_of
from models.limits.trading import Turnover
from models.rebalancing.mandate import Mandate
from models.rebalancing.new_bonds import SUSPECT
from models.rebalancing.rebalancer import Rebalancer
from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import years_between
from scenario_trees.words import WARNING, counted, listed

_LARGE_TURNOVER = 0.2
_RATES = (0.001, 0.005)
"""Two costs that the warning works out, as it does not know the fund's own."""
_PARKED = 0.1
_WIDE = 0.005
_LONGER = 0.5
"""Years of duration."""


def trading_notes(
    book: Rebalancer, mandate: Mandate, weights: Floats, fund: Characteristics
) -> Iterator[str]:
    totals, types = TradeTotals.of(book, weights), {each.type for each in mandate.levels}
    yield from (*book.terms.notes, *notes_of([*mandate.levels]))
    traded = totals.bought + totals.sold
    large = traded - abs(book.terms.cash) > _LARGE_TURNOVER * book.scale
    if large and not book.terms.costs_given and Turnover.type not in types:
        sold, bought = totals.sold / book.first.value, totals.bought / book.first.value
        costs = (f"{traded * rate:,.2f} at {rate * 1e4:g}bp" for rate in _RATES)
        yield (
            f"{WARNING} the trades sell {sold:.0%} of the positions' value "
            f"and buy {bought:.0%}, and no figure counts what that costs: "
            f"{', or '.join(costs)}. Give `transaction_costs`, or a limit on turnover."
        )
    yield from _on_cash(book, mandate, totals)
    yield from _on_new_bonds(book, mandate, weights)
    yield from _on_short_bonds(book, weights)
    if book.first.rates_known and not types & {Duration.type, KeyRateDuration.type}:
        yield from _on_duration(fund)


def _on_cash(book: Rebalancer, mandate: Mandate, totals: TradeTotals) -> Iterator[str]:
    needed, bonds = totals.cash_needed, book.first.constituents
    if abs(needed) <= 1e-6 * book.scale:
        return
    if needed < 0 and mandate.budget.keeps_value:
        yield f"Whole lots leave {-needed:,.2f} in cash."
        return
    with_costs = ", with their dealing costs," * bool(totals.transaction_costs)
    yield (
        f"The trades keep the {mandate.budget.words}, so{with_costs} they "
        f"{'cost' if needed > 0 else 'release'} {abs(needed):,.2f}."
    )
    if bonds and needed > max(bonds.cash, 0):
        hint = ' With keep = "today-value" they pay for themselves.'
        yield (
            f"{WARNING} the trades need {needed:,.2f} of cash, and the fund has {bonds.cash:,.2f}. "
            "No figure counts interest on the rest." + hint * (not mandate.budget.keeps_value)
        )


def _on_new_bonds(book: Rebalancer, mandate: Mandate, weights: Floats) -> Iterator[str]:
    if (new := mandate.new_bonds) is None:
        return
    unheld = mandate.current == 0
    bought = book.first.today * weights * unheld
    yield (
        f"Of {counted(int(unheld.sum()), 'candidate')}, {np.count_nonzero(bought):,} are bought, "
        f"for {bought.sum():,.2f}. Unless `max_new` names an issuer, its new bonds may come to "
        f"{new.share:.2%} of the fund. They are not in `weights`, which scale what is held."
    )
    if new.screened:
        yield (
            f"{WARNING} {counted(len(new.screened), 'candidate')} may not be bought, as the "
            f"yield is over {SUSPECT:.0%} above the rating's curve and the model could take that "
            "for a bargain. Check each price and rating, and name any that you trust in "
            f"`max_new`: {listed(new.screened, 10)}."
        )
    yield from _on_own_spreads(book, bought)
    if (
        mandate.pieces
        and (small := unheld & (mandate.upper > 0) & (mandate.pieces.hull[1] == 0)).any()
    ):
        ids = compress((each.bond for each in book.first.lines), small)
        yield (
            f"{WARNING} for {counted(int(small.sum()), 'candidate')}, the least purchase that can "
            f"be dealt is more than `max_new` allows: {listed(ids)}."
        )


def _on_own_spreads(book: Rebalancer, bought: Floats) -> Iterator[str]:
    """`bought` is the value of each column's new bond."""
    first, bonds = book.first, book.first.constituents
    if bonds is None or bonds.market.model != "gaussian":
        return
    own = first.by_column(np.array([bonds.own_spreads.get(e.bond, 0.0) for e in first.lines]))
    if (mean := own @ bought / (bought.sum() or 1)) > _WIDE:
        yield (
            f"{WARNING} the new bonds yield {mean * 1e4:,.0f}bp more than their ratings' curves, "
            f"or {own @ bought:,.2f} a year. The Gaussian model takes that as return without risk, "
            'and the optimiser seeks it out. Use market.model = "fat-tailed".'
        )


def _on_short_bonds(book: Rebalancer, weights: Floats) -> Iterator[str]:
    first, bonds = book.first, book.first.constituents
    if bonds is None:
        return
    before, after = book.par(weights)
    bought = (after - before).clip(0) * first.line_prices
    short = np.array(
        [
            isinstance(e, Bond) and years_between(bonds.market.as_of, e.maturity) < first.years
            for e in bonds.securities[: len(bought)]
        ]
    )
    if (value := bought[short].sum()) > max(_PARKED * bought.sum(), 1e-6 * book.scale):
        yield (
            f"{WARNING} {value:,.2f} of the purchases ({value / bought.sum():.0%}) are bonds that "
            "mature before the horizon. They look safe because their proceeds then stay in cash. "
            'If the fund must stay invested, `exclude` them by "maturity", with keep = true.'
        )


def _on_duration(fund: Characteristics) -> Iterator[str]:
    found = fund.summary()
    if BEFORE in found and FUND in found:
        before, after = (found[key]["effective_duration"] for key in (BEFORE, FUND))
        if abs(after - before) > _LONGER:
            yield (
                f"{WARNING} the trades take the duration from {before:.2f} to {after:.2f} years, "
                "and these scenarios take rates as known, so no figure counts that risk. Add a "
                'limit on duration, or use mode = "DT+S+I".'
            )
