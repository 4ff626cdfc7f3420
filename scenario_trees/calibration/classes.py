"""Each class as one synthetic bond, from its details or else from its own past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.buckets import par_yield
from scenario_trees.calibration.history import History
from scenario_trees.errors import InputError
from scenario_trees.market.ratings import GOVERNMENT, find_rating, notch
from scenario_trees.market.spreads import continuous_spreads

USUAL_YEARS = 5.0
"""The maturity that a yield or spread is taken to be for, where nothing says."""
_SHORTEST, _LONGEST = 0.05, 100.0
_AGREE = 0.1
"""A given duration may differ by this share from that of a plain bond of the given maturity."""


@dataclass(frozen=True)
class Terms:
    """`maturity` and modified `duration` are in years. `basis` says where they came from."""

    maturity: float
    duration: float
    coupon: float
    basis: str


def terms(past: History, name: str, window: int) -> Terms:
    """A duration, given or estimated, is that of a par bond. A maturity is used as it is.

    But callable and amortising bonds move far less than their maturity implies, so a duration
    overrules a maturity that it contradicts.
    """
    maturity, duration, coupon = (
        float(past.values(field, name)[-1]) for field in ("maturity", "duration", "coupon")
    )
    rate = float(yields(past, name, 0)[-1])
    if np.isnan(rate) and np.isnan(rate := coupon):
        raise InputError(f'The history has no yield or spread for "{name}" on {past.as_of}.')
    force = 2 * np.log1p(rate / 2)
    if not np.isnan(maturity):
        coupon = max(rate, 0) if np.isnan(coupon) else coupon
        implied = _duration(maturity, coupon, rate)
        if np.isnan(duration) or abs(implied / duration - 1) <= _AGREE:
            return Terms(maturity, implied if np.isnan(duration) else duration, coupon, "maturity")
    basis = "estimated" if np.isnan(duration) else "duration"
    if basis == "estimated":
        duration = estimated_duration(past, name, window)
    if rate <= 0:
        return Terms(duration, duration, 0.0, basis)
    if rate * duration >= -np.expm1(-force * _LONGEST):
        # No par bond is that long at this yield, but a zero-coupon bond is.
        return Terms(duration * (1 + rate / 2), duration, 0.0, basis)
    return Terms(float(-np.log1p(-rate * duration) / force), duration, rate, basis)


def _duration(maturity: float, coupon: float, rate: float) -> float:
    """Modified, from the annuity formula for a bond that pays twice a year."""

    def price(at: float) -> float:
        fall = float(-np.expm1(-2 * maturity * np.log1p(at / 2)))
        return 1 - fall + coupon * (fall / at if at else maturity)

    return (price(rate - 1e-6) - price(rate + 1e-6)) / (2e-6 * price(rate))


def estimated_duration(past: History, name: str, window: int) -> float:
    """D in: return - yield x time = -D x change in yield, by least absolute deviations.

    When bonds leave an index its yield jumps without a return to match, and least squares would
    follow such a month.
    """
    rates = yields(past, name, window)
    moves = np.diff(rates)
    gains = past.values("return", name)[-len(rates) :][1:] - rates[:-1] / past.periods_a_year
    usable = ~np.isnan(moves + gains)
    moves, gains = moves[usable & (moves != 0)], gains[usable & (moves != 0)]
    if usable.sum() < FEWEST or not len(moves):
        raise InputError(
            f'Estimating the duration of "{name}" on {past.as_of} needs {FEWEST} earlier periods '
            f"with its return and a change in its yield, and there are {len(moves)}. Start later, "
            "or give its duration."
        )
    order = np.argsort(ratios := -gains / moves)
    reached = np.cumsum(np.abs(moves[order]))
    duration = float(ratios[order][np.searchsorted(reached, reached[-1] / 2)])
    if not _SHORTEST <= duration <= 40:
        raise InputError(
            f'The returns and yields of "{name}" up to {past.as_of} imply a duration of '
            f"{duration:.2f} years. Check their units and dating, or give its duration."
        )
    return duration


def yields(past: History, name: str, window: int) -> Floats:
    """On the last date and `window` earlier ones: its own, or else the curve's plus its spread."""
    own = past.values("yield", name)[-window - 1 :]
    if not np.isnan(own[-1]):
        return own
    given = (past.values(field, name)[-1] for field in ("maturity", "duration"))
    base = government_yields(past, next((y for y in given if y > 0), USUAL_YEARS), window)
    if (rating := past.ratings[name]) == GOVERNMENT:
        return base
    if np.isnan(past.values("spread", name)[-1]):
        overall = {own: each for each, own in past.ratings.items() if notch(each)}
        name = overall.get(find_rating(rating, tuple(overall)) or "", name)
    return base + past.values("spread", name)[-window - 1 :]


def government_yields(past: History, years: float, window: int) -> Floats:
    places = range(len(past.dates))[-window - 1 :]
    return np.array(
        [par_yield(past.curve(at), years) if past.quotes(at) else np.nan for at in places]
    )


@dataclass(frozen=True)
class Spread:
    """A series' spreads over a window, and the duration that they are for."""

    name: str
    values: Floats
    duration: float
    derived: bool
    """Whether it is a yield less the government curve's."""
    placed: bool
    """Whether the history shows its duration."""
    compounding: str

    def continuous(self, past: History) -> Floats:
        """As the model has them. The government's rate is taken as that of the last date."""
        government = past.curve() if past.quotes() else None
        return continuous_spreads(self.values, self.compounding, government, self.duration)


def spreads_by_rating(past: History, window: int) -> dict[str, list[Spread]]:
    """Every series that has a spread on the last date, or a yield that gives one."""
    found: dict[str, list[Spread]] = {}
    for name, rating in past.ratings.items():
        values = past.values("spread", name)[-window - 1 :]
        own = past.values("yield", name)[-window - 1 :]
        derived = bool(np.isnan(values[-1]))
        if rating == GOVERNMENT or (derived and (np.isnan(own[-1]) or not past.quotes())):
            continue
        try:
            bond: Terms | None = terms(past, name, window)
        except InputError:  # A rating's spread needs no returns. A class is refused elsewhere.
            bond = None
        given = float(past.values("duration", name)[-1])
        duration = bond.duration if bond else given if given > 0 else USUAL_YEARS
        if derived:
            values = own - government_yields(past, bond.maturity if bond else duration, window)
        # Yields are bond-equivalent, and so the difference of two is.
        quoted = "semiannual" if derived else past.spread_compounding.get(name, "continuous")
        spread = Spread(name, values, duration, derived, bool(bond) or given > 0, quoted)
        found.setdefault(rating, []).append(spread)
    # A rating's overall spread adds nothing to those of its classes, whose durations are known.
    return {rating: [e for e in own if e.placed] or own for rating, own in found.items()}


def spread_notes(quoted: Mapping[str, Sequence[Spread]]) -> list[str]:
    """What was assumed to get the spreads of `spreads_by_rating`."""
    notes = []
    for own in quoted.values():
        if any(each.derived for each in own):
            notes.append("Where a spread is not given, it is the yield less the government's.")
        if not own[0].placed:
            notes.append(f"A spread with no duration was taken to be for {USUAL_YEARS:g} years.")
    return notes
