"""The ratings and spread curves that a risk model needs, from prices where none were given."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.implied.fitting import fit_spreads
from scenario_trees.implied.levels import usual_log_level
from scenario_trees.implied.quotes import BondSpreads, obligor
from scenario_trees.implied.ratings import ImpliedRatings
from scenario_trees.implied.term_structure import LEVEL_TENOR, TermStructure
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT, find_rating, letter_grade, notch
from scenario_trees.words import WARNING, counted, listed

_TENORS = (0.5, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_HIGH_YIELD = 0.022
"""Bonds whose median issuer is wider than this at six years are taken to be high yield."""
_BBB_LEVELS = 0.008, 0.03
"""The least and the most that BBB's six-year spread is taken to be."""
_FEWEST_RATED = 10
"""Issuers, for curves that are fitted to them to rate a greater number."""
_NO_RATING = ("", "NR")


@dataclass(frozen=True, eq=False)
class RatedBonds:
    """`bonds` all have ratings, and `market` has a curve for each of the transition matrix's."""

    bonds: Sequence[Bond]
    market: Market
    notes: Sequence[str] = ()


def is_unrated(bond: Bond) -> bool:
    return bond.rating.strip().upper() in _NO_RATING


def with_ratings(bonds: Sequence[Bond], market: Market, credit: Credit) -> RatedBonds:
    """An unrated bond takes its issuer's lowest rating, or else the one that its spread implies."""
    if not (risky := [bond for bond in bonds if bond.rating != GOVERNMENT]):
        return RatedBonds(bonds, market)
    scale, known = credit.matrix.ratings, dict[tuple[bool, str], str]()
    for bond in risky:
        if rating := find_rating(bond.rating, scale):
            known[obligor(bond)] = max(rating, known.get(obligor(bond), rating), key=scale.index)
    market, notes = _with_spreads(risky, market, credit)
    spreads = dict[tuple[bool, str], float]()
    if unknown := {obligor(bond) for bond in risky if is_unrated(bond)} - known.keys():
        priced = [replace(e, rating="") if is_unrated(e) else e for e in _priced(risky)]
        if lacking := unknown - {*map(obligor, priced)}:
            names = listed(sorted(name for _, name in lacking))
            raise InputError(f"A tracking error needs a rating or a price for a bond of {names}.")
        found = ImpliedRatings(priced, market).found
        for name in unknown:
            known[name], spreads[name] = found[name].rating, found[name].spread
        counts = Counter(find_rating(known[name], scale) for name in unknown)
        mix = ", ".join(f"{counts[rating]:,} {rating}" for rating in scale if counts[rating])
        notes.append(
            f"For the tracking error, the ratings of {counted(len(unknown), 'issuer')} were "
            f"implied by their spreads, and are no agency's: {mix}."
        )
        short = (name for name in sorted(unknown) if found[name].short)
        if weak := [name[1] for name in short if letter_grade(known[name]) in ("BB", "B", "CCC")]:
            notes.append(
                f"{WARNING} a rating below BBB was implied for {counted(len(weak), 'issuer')} by "
                "bonds with under a year to run, whose spreads a few cents can double. Check the "
                f"price, or give a rating: {listed(weak, 6, '; ')}."
            )
    rated = [
        replace(e, rating=known[obligor(e)], implied_spread=spreads.get(obligor(e)))
        if is_unrated(e)
        else e
        for e in bonds
    ]
    return RatedBonds(rated, market, notes)


def _priced(bonds: Sequence[Bond]) -> list[Bond]:
    return [bond for bond in bonds if bond.price is not None]


def _with_spreads(
    risky: Sequence[Bond], market: Market, credit: Credit
) -> tuple[Market, list[str]]:
    scale = credit.matrix.ratings
    if not (wanted := [name for name in scale if not find_rating(name, tuple(market.spreads))]):
        return market, []
    lacking = InputError(f"A tracking error needs `spreads` for {listed(wanted, 30)}.")
    if not all(map(notch, wanted)):
        raise lacking
    priced = _priced(risky)
    rated = {
        obligor(e) for e in priced if find_rating(e.rating, scale) and e.implied_spread is None
    }
    if rated and len(rated) >= min(_FEWEST_RATED, len({*map(obligor, priced)}) / 2):
        try:
            return fit_spreads(Portfolio(tuple(risky)), market, credit), []
        except InputError:
            pass  # All are very short, or most yield less than the curve, as tax-free bonds do.
    given = {
        usual_log_level(name): -float(market.curves[name].log_discount(LEVEL_TENOR)) / LEVEL_TENOR
        for name in market.spreads
        if notch(name)
    }
    if given := {usual: level for usual, level in sorted(given.items()) if level > 0}:
        basis = "the spreads that were given"
    elif not priced:
        raise lacking
    else:
        level, basis = _bbb_level(priced, market)
        given = {usual_log_level("BBB"): level}
    usual = np.array([*map(usual_log_level, wanted)])
    levels = np.exp(usual + np.interp(usual, [*given], np.log([*given.values()]) - [*given]))
    curves = {name: _usual_curve(level) for name, level in zip(wanted, levels, strict=True)}
    named = ", ".join(f"{n} {e * 1e4:,.0f}bp" for n, e in zip(wanted, levels, strict=True))
    note = (
        f"{WARNING} too few rated bonds show the ratings' spreads, so the tracking error takes the "
        f"usual multiples of {basis}. At six years they are {named}. Its default part rests on "
        "that, and its other parts hardly do. Give ratings or `spreads` to replace it."
    )
    return replace(market, spreads={**market.spreads, **curves}), [note]


def _bbb_level(priced: Sequence[Bond], market: Market) -> tuple[float, str]:
    """Prices alone cannot tell a good issuer in a wide market from a weak one in a tight market.

    So this goes by the broad indices, whose middle lies between A and BBB, or between BB and B.
    """

    def distance(bond: Bond) -> tuple[float, str]:
        return abs(years_between(market.as_of, bond.maturity) - LEVEL_TENOR), bond.id

    nearest = {obligor(each): each for each in sorted(priced, key=distance, reverse=True)}
    quotes = BondSpreads([*nearest.values()], np.arange(len(nearest)), market)
    median = float(np.exp(np.median(TermStructure().log_levels(quotes))))
    grades = ("BB", "B") if median > _HIGH_YIELD else ("A", "BBB")
    level = median * np.exp(usual_log_level("BBB") - np.mean([*map(usual_log_level, grades)]))
    if level != (bound := float(np.clip(level, *_BBB_LEVELS))):
        return bound, f"a BBB spread of {bound * 1e4:.0f}bp"
    return bound, f"a level that puts the median issuer between {' and '.join(grades)}"


def _usual_curve(level: float) -> Curve:
    spreads = np.minimum(TermStructure().spreads(level, _TENORS), 1).tolist()
    curve = Curve.zero(dict(zip(_TENORS, spreads, strict=True)), "continuous", holds="spreads")
    return replace(curve, description=f"assumed, at {level * 1e4:,.0f}bp for six years")
