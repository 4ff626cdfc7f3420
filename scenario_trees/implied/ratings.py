"""An issuer's rating from its spread: the one whose curve its bonds lie nearest to."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.implied.fitting import is_fitted
from scenario_trees.implied.quotes import BondSpreads, numbered, obligor
from scenario_trees.implied.term_structure import LEVEL_TENOR, TermStructure
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT, LADDER, find_rating, letter_grade, notch

INDEX_LIFE, HIGH_YIELD_LIFE = 10.0, 5.0
"""A flat spread is taken as an index's, and so as that of a bond with the index's average life."""
_LINEAR_BELOW = 0.001
"""Spreads are compared by their ratio down to this, and by their difference below it."""
_RARE = {"AAA": 0.25, "AA": 0.25}
"""Few issuers have these grades, so they reach only so far towards the next, and not half way."""
_LEAST_REACH, _FEW = 0.15, 5
_PRICE_ERROR = 0.0025
"""As a share of the price."""
_MOST_AAA, _FEWEST_TO_JUDGE = 0.05, 20
BEYOND = 3
_TENORS = np.array([1.0, 3.0, LEVEL_TENOR, 10.0, 30.0])


@dataclass(frozen=True)
class ImpliedRating:
    rating: str
    spread: float
    """Over the government curve: the weighted mean of the bonds that agree."""
    short: bool
    """Whether no bond has a duration of a year."""
    split: bool
    """Whether a quarter of the evidence is over two letter grades from the rest."""
    doubtful: bool
    """Whether every bond is junior, priced at exactly par, or was named as doubtful."""
    beyond: bool
    """Whether it has the worst rating, and over `BEYOND` times that rating's spread."""


class ImpliedRatings:
    """`found` has a rating for each `obligor` of the `bonds`, which must all have prices.

    A bond without a rating has an empty one. `doubtful` are the ids of those whose spreads mislead.
    """

    def __init__(
        self, bonds: Sequence[Bond], market: Market, doubtful: Collection[str] = ()
    ) -> None:
        curves = rating_curves(market)
        self.ratings, obligors = list(curves), [*map(obligor, bonds)]
        self.left_out = [e for e in market.spreads if (notch(e) or e) not in (*curves, GOVERNMENT)]
        """Ratings whose spread is no narrower than a worse one's."""
        self.fitted = any(map(is_fitted, curves.values()))
        """Whether curves were fitted to the rated bonds."""
        self.shape: TermStructure | None = None
        """What flat curves were given, if they were not left flat."""
        self.too_many_aaa = 0
        """How many issuers' spreads were AAA's, if so many that they were given the next rating."""
        quotes = BondSpreads(bonds, numbered(obligors), market, doubtful)
        marks = np.array([quotes.on(curve) for curve in curves.values()])
        on_curves = _on_the_curves(_places(quotes.spread, marks), len(curves))
        if not on_curves and (flat := [name for name, e in curves.items() if _is_flat(e)]):
            self.shape = TermStructure.fit(quotes)
            for name in flat:
                level = self.shape.level(_level(curves[name]), _life(name))
                sloped = self.shape.spreads(level, quotes.times)
                marks[self.ratings.index(name)] = quotes.average(sloped)
        places = _places(quotes.spread, marks)
        letters = len({letter_grade(name) or name for name in curves})
        reach = len(curves) / letters
        steadied = places if on_curves else _steadied(places, quotes, marks)
        weights = quotes.agreeing(steadied, reach)
        rated = {(obligor(e), find_rating(e.rating, self.ratings)) for e in bonds if e.rating}
        counts = Counter(rating for _, rating in rated)
        chosen = self._nearest(quotes.by_issuer(steadied, weights), counts)
        # AAA is common among covered bonds and agencies, and on a national scale.
        if not on_curves and counts["AAA"] <= max(_MOST_AAA * len(rated), 2):
            chosen = self._with_few_aaa(chosen)
        spreads = quotes.by_issuer(quotes.spread, weights)
        short = np.bincount(quotes.issuer, quotes.duration >= 1) == 0
        split = quotes.by_issuer(quotes.agreeing(steadied, 2 * reach) == 0) > 0.25
        widest = np.maximum(quotes.by_issuer(marks[-1], weights), _LINEAR_BELOW)
        beyond = (chosen == len(curves) - 1) & (spreads > BEYOND * widest)
        self.found = {
            name: ImpliedRating(self.ratings[at], *rest)
            for name, at, *rest in zip(
                dict.fromkeys(obligors),
                *(each.tolist() for each in (chosen, spreads, short, split, ~quotes.plain, beyond)),
                strict=True,
            )
        }

    def _nearest(self, places: Floats, counts: Counter[str | None]) -> Ints:
        """A rating reaches less far if the next worse is commoner among the rated issuers.

        That is Bayes's rule, used one way only, so that good company never hides a wide spread.
        """
        odds = np.diff(np.log([counts[name] + _FEW for name in self.ratings]))
        usual = [_RARE.get(letter_grade(name) or "", 0.5) for name in self.ratings[:-1]]
        reaches = np.clip(usual - odds / 2, _LEAST_REACH, usual)
        return np.searchsorted(np.arange(len(reaches)) + reaches, places, side="right")

    def _with_few_aaa(self, chosen: Ints) -> Ints:
        """Hardly any company is AAA, so many that seem so show that its spread is too wide."""
        count = int((chosen == 0).sum()) * (self.ratings[0] == "AAA")
        if len(chosen) < _FEWEST_TO_JUDGE or count <= max(_MOST_AAA * len(chosen), 2):
            return chosen
        self.too_many_aaa = count
        return np.maximum(chosen, 1)


def rating_curves(market: Market) -> dict[str, Curve]:
    """Those that tell ratings apart, from the narrowest. Of two that do not, the worse is kept."""
    curves = {notch(name) or name: market.curves[name] for name in market.spreads}
    curves.pop(GOVERNMENT, None)
    names = sorted(curves, key=lambda name: _level(curves[name]))
    if all(name in LADDER for name in names):
        names.sort(key=LADDER.index)
    kept: list[str] = []
    for name in reversed(names):
        if not kept or _level(curves[name]) < _level(curves[kept[-1]]) - 1e-9:
            kept.append(name)
    if len(kept) < 2:
        raise InputError(
            'unrated = "implied" compares each issuer\'s spread with those of the ratings, so the '
            "market needs `spreads` for at least two ratings, wider for the worse."
        )
    return {name: curves[name] for name in reversed(kept)}


def _level(curve: Curve) -> float:
    return float(-curve.log_discount(LEVEL_TENOR) / LEVEL_TENOR)


def _is_flat(curve: Curve) -> bool:
    """Nearly, as a flat spread with annual compounding is not quite flat with continuous.

    A fitted curve that comes out flat is no index's: the prices showed it to be so.
    """
    if is_fitted(curve):
        return False
    level = _level(curve)
    return bool(level > 0 and np.ptp(curve.log_discount(_TENORS) / _TENORS) < 0.05 * level)


def _life(rating: str) -> float:
    return HIGH_YIELD_LIFE if letter_grade(rating) in ("BB", "B", "CCC") else INDEX_LIFE


def _stretched(spreads: Floats) -> Floats:
    """The logarithm, continued as a straight line so that it takes negative spreads."""
    ratios = spreads / _LINEAR_BELOW
    return np.log(np.maximum(ratios, 1)) + np.minimum(ratios, 1)


def _places(spreads: Floats, marks: Floats) -> Floats:
    """Where each bond's spread stands among its `marks` (ratings, bonds), counting from 0.

    It is at most a step beyond either end.
    """
    own, marks = _stretched(spreads), np.maximum.accumulate(_stretched(marks), axis=0)
    below = np.clip((marks <= own).sum(axis=0) - 1, 0, len(marks) - 2)
    low, high = (marks[below + step, np.arange(len(own))] for step in (0, 1))
    return np.clip(below + (own - low) / np.maximum(high - low, 1e-9), -1, len(marks))


def _on_the_curves(places: Floats, ratings: int) -> bool:
    """Whether the prices came from these very curves. By chance a quarter would be so near one."""
    inside = (places > -0.5) & (places < ratings - 0.5)
    near, count = (inside & (np.abs(places - places.round()) < 1 / 8)).sum(), len(places)
    return bool(near >= max(2 * count / 3, count / 4 + 3 * np.sqrt(3 * count / 16) - 1e-9))


def _steadied(places: Floats, quotes: BondSpreads, marks: Floats) -> Floats:
    """A short bond's place, as near to the typical one as a small error in its price allows."""
    error = _PRICE_ERROR * np.maximum(1 / quotes.duration - 1, 0)
    typical = np.median(quotes.by_issuer(places))
    return np.clip(typical, *(_places(quotes.spread + e, marks) for e in (-error, error)))
