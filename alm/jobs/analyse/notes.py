"""What a reader must know of how a fund's figures were made."""

import re
from collections.abc import Iterator
from itertools import compress

import numpy as np

from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.setup import AnalysisSetup
from alm.output.formats import basis_points, percent
from scenario_trees.analytics.figures import LIMITS
from scenario_trees.arrays import Flags
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.swaps import InflationSwap
from scenario_trees.market.fat_tailed import FAT_TAILED
from scenario_trees.market.market import moving_keys
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import WARNING, counted, listed

_MATERIAL = 0.0005
"""A change in a fund's yield that earns a warning."""
_OFF_CURVE = 0.003
_SET_ASIDE = re.compile(r"\(([\d.]+)% of the portfolio.* (Left out|Taken as cash of [-\d,.]+) \(")
_MOST_ASIDE = 2
"""In per cent of a file."""
_DISTRESSED = 0.10
"""The spread beyond which the market calls a bond distressed."""


def fund_notes(fund: AnalysedFund, name: str) -> list[str]:
    """`name` is "the fund" or "the index"."""
    parts = (
        _without_means,
        _partial,
        _off_the_curve,
        _limited,
        _distressed,
        _settlement,
        _linked,
        _not_bonds,
    )
    return [*fund.figures.notes, *(note for each in parts for note in each(fund, name))]


def unused_keys(setup: AnalysisSetup) -> list[str]:
    """What the market was given that changes no figure. The risk against an index uses it all."""
    market, held = setup.market, setup.portfolio.bonds
    if setup.index is not None:
        return []
    bonds, idle = [each for each in held if isinstance(each, Bond)], []
    if not any(each.calls for each in bonds):
        idle += [e for e in moving_keys(market) if e != "model" or market.model != FAT_TAILED]
        plain = all(e.price and e.implied_spread is None and not e.floating for e in bonds)
        if market.spreads and plain:
            idle.append("spreads")
    if market.inflation and not any(
        isinstance(e, InflationSwap) or getattr(e, "linked", 0) for e in held
    ):
        idle.append("inflation")
    named = listed(f"`{each}`" for each in idle)
    return [
        f"This analysis has no use of the market's {named}. Only calls need a model, only bonds "
        "without prices need spreads, and only what is index-linked needs inflation."
    ] * bool(idle)


def _some(fund: AnalysedFund, chosen: Flags, name: str) -> str:
    """Such as "3 bonds (1.2% of the fund)"."""
    share = np.abs(fund.values[chosen]).sum() / fund.worth
    size = percent(share, 1) if share >= 0.001 else "under 0.1%"
    return counted(int(chosen.sum()), "bond") + f" ({size} of {name})" * bool(share > 0)


def _without_means(fund: AnalysedFund, name: str) -> Iterator[str]:
    if np.isfinite(fund.worth):
        return
    if not fund.par.any() and not fund.cash:
        yield f"{WARNING} {name} gives no amounts held, so there are figures by bond alone."
    else:
        yield (
            f"{WARNING} {name} is worth {fund.whole['market_value']:,.2f}, so it has no weights, "
            "yield or duration. Its DV01 is in money, and holds."
        )


def _partial(fund: AnalysedFund, name: str) -> Iterator[str]:
    """The reader only notes the lines that it was told to set aside, but they have durations."""
    found = filter(None, map(_SET_ASIDE.search, fund.portfolio.notes))
    if (share := sum(float(each[1]) for each in found)) >= _MOST_ASIDE:
        yield (
            f"{WARNING} lines that make up {share:.0f}% of {name}'s file were left out or taken as "
            "cash, so its yield and durations lack them. The notes say which."
        )


def _settlement(fund: AnalysedFund, name: str) -> Iterator[str]:
    """At the same clean price, a day's wait moves a yield by what accrual leaves unearned."""
    figures = fund.figures
    short = figures.is_bond & (figures.particular["average_life"] < 0.25)
    short &= figures.yield_to_maturity == figures.in_means["yield_to_maturity"]
    coupons = np.array([each.coupon for each in compress(figures.securities, short)])
    unearned = figures.yield_to_maturity[short] - 100 * coupons / figures.full_price[short]
    days = 365 * figures.particular["average_life"][short]
    gap = np.where(coupons == 0, figures.cash_yield, unearned)
    if abs(change := float(fund.values[short] @ (gap / days)) / fund.worth) >= 1e-4:
        yield (
            f"Repaid within three months: {_some(fund, short, name)}. If the prices are for "
            f"settlement after {fund.market.as_of}, each day of that puts the yield and spread of "
            f"{name} out by about {basis_points(abs(change))}. Give that date as as_of."
        )


def _off_the_curve(fund: AnalysedFund, name: str) -> Iterator[str]:
    """The commonest slip is a curve of another currency or date, which only spreads reveal."""
    figures, sizes = fund.figures, np.abs(fund.values) if fund.par.any() else np.ones(len(fund.par))
    spread, judged = figures.spread, figures.is_bond & (figures.effective_duration > 1)
    government = (fund.labels["rating"] == GOVERNMENT).to_numpy()
    cases = {
        "are the government's, but lie over 30bp from its curve": (government, np.abs(spread)),
        "yield over 30bp less than the government's curve": (~government, -spread),
    }
    for words, (among, gap) in cases.items():
        odd = judged & among & (gap > _OFF_CURVE)
        if sizes[odd].sum() > max(sizes[judged & among].sum() / 2, sizes.sum() / 10):
            yield (
                f"{WARNING} {_some(fund, odd, name)} {words}. Check that the curve is that of "
                "their currency and date, and that none is index-linked or free of tax. A fixed "
                "coupon's yield and modified duration do not depend on the curve, but spreads do."
            )
        elif among is not government and (odd := odd & (gap > 0.005)).any():
            yield (
                f"Over 50bp below the government's curve: {_some(fund, odd, name)}: "
                f"{listed(fund.labels['id'][odd])}. Such a bond may be in another currency, "
                "convertible, index-linked or free of tax."
            )


def _limited(fund: AnalysedFund, name: str) -> Iterator[str]:
    figures = fund.figures
    beyond = np.where(figures.is_bond, figures.yield_to_worst - figures.in_means["yield"], 0)
    chosen = (beyond != 0) & (fund.par != 0)
    if not chosen.any() or np.isnan(fund.worth):
        return
    change, ids = float(beyond @ fund.values) / fund.worth, fund.labels["id"].to_numpy()
    places = sorted(np.flatnonzero(chosen), key=lambda each: -abs(beyond[each] * fund.values[each]))
    which = listed(f"{ids[each]} at {_rate(figures.yield_to_worst[each])}" for each in places)
    words = (
        f"In means, a yield counts as at most {-LIMITS[0] * 100:g} points below the government's "
        f"or {LIMITS[1] * 100:g} above it. That limits {_some(fund, chosen, name)}: {which}."
    )
    limited, whole = percent(fund.whole["yield"]), _rate(fund.whole["yield"] + change)
    words += f" Without the limit {name} would yield {whole}, not {limited}." * (whole != limited)
    yield f"{WARNING} i{words[1:]}" if abs(change) >= _MATERIAL else words


def _rate(rate: float) -> str:
    return percent(rate) if rate < 10 else "over 1,000%"


def _distressed(fund: AnalysedFund, name: str) -> Iterator[str]:
    figures = fund.figures
    chosen = (figures.spread > _DISTRESSED) & (figures.clean_price < 95) & (fund.par > 0)
    rest = fund.figures.fund(fund.par * ~chosen, fund.cash)["yield"] if chosen.any() else np.nan
    if fund.whole["yield"] - rest >= _MATERIAL:
        yield (
            f"Spreads are over {basis_points(_DISTRESSED)} on {_some(fund, chosen, name)}. A yield "
            f"supposes that every payment is made. Without those bonds {name} yields "
            f"{percent(rest)}."
        )


def _linked(fund: AnalysedFund, name: str) -> Iterator[str]:
    figures = fund.figures
    linked = np.isfinite(figures.particular["real_yield"])
    if not linked.any():
        return
    curve = fund.market.inflation is not None
    source = "the curve of inflation" if curve else "its own price and the government curve"
    yield (
        f"Index-linked: {_some(fund, linked, name)}. Each one's yield is nominal, at the "
        f"break-even inflation from {source}; its real yield is in the table of bonds. Its "
        "duration is real, and adds to the others' as if break-even inflation held still."
    )
    if not curve and (risky := linked & (fund.labels["rating"] != GOVERNMENT).to_numpy()).any():
        yield (
            f"{WARNING} without a curve of inflation, the spread of {_some(fund, risky, name)} "
            "that are index-linked and not the government's counts as zero, and so their nominal "
            "yields are too low. Give inflation.curve."
        )


def _not_bonds(fund: AnalysedFund, name: str) -> Iterator[str]:
    if count := int(np.count_nonzero(fund.par[~fund.figures.is_bond])):
        yield (
            f"The durations of {name} take in {counted(count, 'swap')}. A swap adds no yield or "
            "spread, and its payments are not among the cash flows."
        )
    if (short := fund.figures.is_bond & (fund.par < 0)).any():
        yield f"Held short, and so counted with a negative weight: {_some(fund, short, name)}."
