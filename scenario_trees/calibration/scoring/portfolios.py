"""The portfolios whose market risk is forecast: those that a history allows, and a user's own."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scenario_trees.calibration.classes import USUAL_YEARS
from scenario_trees.calibration.history import CURVE, History
from scenario_trees.errors import InputError, about, check_number, check_type, suggestion
from scenario_trees.market.dates import is_tenor, tenor_years
from scenario_trees.market.ratings import GOVERNMENT, LADDER, notch

SPREADS, RATING_PAIRS, MATURITY_PAIRS = "spreads", "rating-pairs", "maturity-pairs"
BONDS, SHORT_BONDS, BARBELL, OWN = "government", "short-government", "barbell", "own"
FAMILIES = (SPREADS, RATING_PAIRS, MATURITY_PAIRS, BONDS, SHORT_BONDS, BARBELL)
TENORS = (2.0, 10.0, 30.0)
HEDGED = " spread"


@dataclass(frozen=True)
class Zero:
    """A zero-coupon bond that keeps its maturity. It is on the government curve, or a `series`'s.

    If `hedged`, its value is taken over that of the government's zero of the same maturity.
    """

    years: float
    series: str | None = None
    hedged: bool = False

    @property
    def name(self) -> str:
        return f"{self.years:g}y" if self.series is None else self.series + HEDGED * self.hedged


Weights = dict[Zero, float]


@dataclass(frozen=True)
class Offer:
    """What can be held on one date: the curve's tenors, and each series with its duration."""

    tenors: Sequence[float]
    spreads: Mapping[str, float]
    government: Mapping[str, float]

    def nearest(self, years: float, among: Sequence[float] | None = None) -> float | None:
        """The quoted tenor that stands for `years`. It is from half to twice as long."""
        close = [e for e in (self.tenors if among is None else among) if 0.5 <= e / years <= 2]
        return min(close, key=lambda each: abs(math.log(each / years)), default=None)

    def zero(self, name: str) -> Zero | None:
        """For a series, a series followed by " spread", or a tenor within the curve."""
        if name in self.spreads:
            return Zero(self.spreads[name], name) if self.tenors else None
        if name in self.government:
            return Zero(self.government[name]) if self.tenors else None
        if (series := name.removesuffix(HEDGED)) in self.spreads:
            return Zero(self.spreads[series], series, hedged=True)
        within = is_tenor(name) and tenor_years(name) <= max(self.tenors, default=0)
        return Zero(tenor_years(name)) if within else None


@dataclass(frozen=True)
class Scored:
    """A portfolio, as a rule for its `weights` on each date. They are shares of one unit."""

    name: str
    family: str
    terms: Mapping[str, float]

    def weights(self, offer: Offer) -> Weights | None:
        """None if it cannot be held on that date."""
        found: Weights = {}
        for name, weight in self.terms.items():
            if (zero := offer.zero(name)) is None:
                return None
            found[zero] = found.get(zero, 0.0) + weight
        return found


class NearestTenor(Scored):
    """One government zero, at the quoted tenor that is nearest to the one in `terms`."""

    def weights(self, offer: Offer) -> Weights | None:
        ((tenor, weight),) = self.terms.items()
        years = offer.nearest(tenor_years(tenor))
        return None if years is None else {Zero(years): weight}


class _Barbell(Scored):
    """The wings have the value and the duration of the middle. `terms` has the middle's weight."""

    def weights(self, offer: Offer) -> Weights | None:
        (sign,), short = self.terms.values(), offer.nearest(TENORS[0])
        long = offer.nearest(TENORS[2]) or max(offer.tenors, default=0)
        between = [each for each in offer.tenors if short and short < each < long]
        if not (short and between and (middle := offer.nearest(min(TENORS[1], long / 2), between))):
            return None
        share = (middle - short) / (long - short)
        return {Zero(short): -sign * (1 - share), Zero(middle): sign, Zero(long): -sign * share}


class _DurationNeutral(Scored):
    """The first spread has its own weight, and the second as much duration the other way."""

    def weights(self, offer: Offer) -> Weights | None:
        if (found := super().weights(offer)) is None:
            return None
        (first, weight), (second, _) = found.items()
        return {first: weight, second: -weight * first.years / second.years}


def credit_series(history: History) -> list[str]:
    """Those with a spread, or with a yield and a curve to take from it."""
    known = {*history.names("spread"), *(history.names("yield") if history.names(CURVE) else ())}
    return [name for name, own in history.ratings.items() if own != GOVERNMENT and name in known]


def usual_portfolios(history: History, families: Collection[str]) -> list[Scored]:
    """Of the `families`. A series that has returns and is not one of the classes is left out."""
    barred = set(history.names("return")) - set(history.classes)
    by_rating: dict[str, dict[str, float]] = {}
    for name in sorted(credit_series(history), key=lambda each: _first_duration(history, each)):
        if name not in barred:
            by_rating.setdefault(history.ratings[name], {})[name] = _first_duration(history, name)
    ranked = [by_rating[each] for each in sorted(by_rating, key=_rank)]
    found = [Scored(e + HEDGED, SPREADS, {e + HEDGED: 1.0}) for own in ranked for e in own]
    for better, worse in pairwise(ranked):
        for place, (name, years) in enumerate(better.items()):
            gaps = [
                (abs(math.log(y / years)), abs(n - place)) for n, y in enumerate(worse.values())
            ]
            found += _both_ways(Scored, RATING_PAIRS, name, [*worse][gaps.index(min(gaps))])
    for own in ranked:
        if max(own.values()) - min(own.values()) >= 1:
            shortest, *_, longest = own
            found += _both_ways(_DurationNeutral, MATURITY_PAIRS, longest, shortest)
    if history.names(CURVE):
        tenors = [f"{each:g}y" for each in TENORS]
        found += [NearestTenor(f"{GOVERNMENT} {e}", BONDS, {e: 1.0}) for e in tenors]
        found += [Scored(name, BONDS, {name: 1.0}) for name in government_classes(history)]
        found += [NearestTenor(f"Short {GOVERNMENT} {e}", SHORT_BONDS, {e: -1.0}) for e in tenors]
        found += [
            _Barbell("Long barbell", BARBELL, {"middle": -1.0}),
            _Barbell("Short barbell", BARBELL, {"middle": 1.0}),
        ]
    # A class may have the name of a tenor's portfolio, and then stands for it.
    return [*{each.name: each for each in found if each.family in families}.values()]


def own_portfolios(history: History, given: Mapping[str, Mapping[str, float]]) -> list[Scored]:
    example = '{"BBB": 1, "5y": -1}'
    check_type("portfolios", given, Mapping, f'keyed by name, as {{"mine": {example}}}')
    for name, weights in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A portfolio's name must be text, not {name!r}.")
        with about(f'The portfolio "{name}"'):
            check_type("its weights", weights, Mapping, f"keyed by series or tenor, as {example}")
            for key, weight in weights.items():
                _check_position(history, key)
                check_number(f'the weight of "{key}"', weight, -20, 20, 'Half is 0.5, or "50%".')
            if not any(weights.values()):
                raise InputError("it holds nothing. Give it a weight that is not zero.")
    return [Scored(name, OWN, dict(weights)) for name, weights in given.items()]


def government_classes(history: History) -> list[str]:
    return [name for name in history.classes if history.ratings[name] == GOVERNMENT]


def _check_position(history: History, key: object) -> None:
    series, longest = credit_series(history), max(history.names(CURVE), default=0)
    hedged, whole = [each + HEDGED for each in series], [*series, *government_classes(history)]
    if key in hedged or (key in whole and longest):
        return
    if key not in whole and not (isinstance(key, str) and is_tenor(key) and tenor_years(key) > 0):
        raise InputError(
            f'"{key}" is not a tenor such as "10y", or a series with a spread or a yield. '
            + suggestion(key, [*whole, *hedged])
        )
    if not longest:
        hint = f' For its spread alone, write "{key}{HEDGED}".' * (key in series)
        raise InputError(f'"{key}" moves with rates, and there is no government curve.{hint}')
    if tenor_years(str(key)) > longest:
        raise InputError(f"the curve never reaches {key}. Its longest tenor is {longest:g}y.")


def _both_ways(kind: type[Scored], family: str, one: str, other: str) -> list[Scored]:
    held = {one + HEDGED: 1.0, other + HEDGED: -1.0}
    return [
        kind(f"{one} over {other}", family, held),
        kind(f"{other} over {one}", family, {name: -weight for name, weight in held.items()}),
    ]


def _rank(rating: str) -> int:
    return LADDER.index(found) if (found := notch(rating)) else len(LADDER)


def _first_duration(history: History, name: str) -> float:
    """It only decides which series are paired, so later dates have no say in it."""
    given = np.append(history.values("duration", name), history.values("maturity", name))
    return float(next(iter(given[given > 0]), USUAL_YEARS))
