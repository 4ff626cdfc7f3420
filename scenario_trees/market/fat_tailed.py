"""The parameters of the fat-tailed market model, and their defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from scenario_trees.errors import InputError, check_number, check_rate, check_type
from scenario_trees.market.ratings import LADDER, find_rating, notch

FAT_TAILED = "fat-tailed"
RATE_FACTORS = ("rate1", "rate2", "rate3")
KNOWN_YEARS = 1997, 2024
"""Those of the history on which the model was designed."""
OWN_MOVES = ("sector_volatility", "issuer_volatility", "bond_volatility")

# Estimated from ICE BofA's spreads by rating and the US Treasury's yields, 1997 to 2024.
_VOLATILITIES = {"AAA": 0.39, "AA": 0.40, "A": 0.37, "BBB": 0.36, "BB": 0.43, "B": 0.40}
_VOLATILITIES |= {"CCC": 0.35}
_BY_GRADES_APART = (1.0, 0.87, 0.82, 0.77, 0.74, 0.69, 0.62)
_AMONG_RATES = ((1.0, -0.57, 0.10), (-0.57, 1.0, -0.82), (0.10, -0.82, 1.0))
_RATES_WITH_SPREADS = (-0.15, -0.18, 0.23)
_OTHER_VOLATILITY, _OTHER_CORRELATION = 0.39, 0.78
"""The means of those figures, for a rating that is on no agency's scale."""


class _DefaultNumber(float):
    """Its type tells a default from the same figure stated, which a calibration must keep."""


class _DefaultList(tuple[float, ...]):
    """The same, for a figure of each rate factor."""


def is_stated(parameter: object) -> bool:
    """Whether the user gave it. This is for the parameters that a calibration's table shows."""
    return not isinstance(parameter, _DefaultNumber | _DefaultList)


@dataclass(frozen=True, kw_only=True)
class FatTailed:
    """The parameters of the fat-tailed market model. Pass them as ``Market(..., model=)``.

    ``model="fat-tailed"`` takes the defaults, which come from US history since 1997. Volatilities
    are fractions a year. Given to `calibrate` or `backtest`, what it states is not estimated.

    Parameters
    ----------
    rate_volatilities : sequence of float, default (0.0136, 0.0277, 0.0263)
        Of the three Vasicek factors whose sum moves the short rate, each up to 0.25.
    rate_reversions : sequence of float, default (0.02, 0.2, 0.8)
        Their speeds of mean reversion, a year.
    spread_volatilities : mapping of str to float, optional
        By rating, of the logarithm of the six-year spread, without the jump. A notch takes its
        letter's. The defaults are from 0.35 to 0.43.
    correlations : mapping, optional
        Pairs among "rate1", "rate2", "rate3" and ratings, as in ``{"rate1": {"BBB": -0.3}}``.
        Other pairs keep their defaults.
    spread_reversion : float, default 0.3
        The speed at which log spreads revert to their forward curves, a year. It starts a year
        after the valuation date.
    spread_slope_volatility : float, default 0.13
        Of one factor that tilts every rating's curve about six years, measured at two years.
    jump_size : float, default 0.6
        What a jump adds to the logarithm of every six-year spread. So 0.6 multiplies it by 1.82.
    jump_frequency : float, default 0.2
        The mean number of jumps a year, up to 2.
    growth_jump : float, default 1.25
        What a jump takes from the logarithm of a growth asset, as a multiple of that asset's
        volatility. Its premium and its whole volatility stay as they were stated.
    term_premium : float, default 0
        The expected yearly return of a ten-year government zero over cash. Other maturities earn
        in proportion to their covariance with it.
    sector_volatility, issuer_volatility, bond_volatility : float, default 0.1, 0.15 and 0.1
        Of the logarithm of a bond's spread, beyond its rating's: shared by its sector, shared by
        its issuer's bonds, and its own.
    own_spread_share : float, default 0
        The share of a bond's spread over its rating's curve that counts as expected return, from
        0 to 1. The rest pays for a higher chance of default.
    cycle_persistence : float, default 0.45
        The correlation of the credit factors with themselves a year later, from 0.1 to 0.99.
    spread_default_correlation : float, default 0.67
        Of a bad credit factor with the level of spreads at the start of its step, once spreads
        have had a year to move. From 0 to 0.95.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> market = alm.Market("2026-06-30", 0.04, model=alm.FatTailed(term_premium=0.005))
    >>> market.fat_tailed.volatility("BBB-"), market.fat_tailed.correlation("A", "BBB")
    (0.36, 0.87)
    """

    rate_volatilities: Sequence[float] = _DefaultList((0.0136, 0.0277, 0.0263))
    rate_reversions: Sequence[float] = _DefaultList((0.02, 0.2, 0.8))
    spread_volatilities: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    spread_reversion: float = _DefaultNumber(0.3)
    spread_slope_volatility: float = _DefaultNumber(0.13)
    jump_size: float = 0.6
    jump_frequency: float = 0.2
    growth_jump: float = 1.25
    term_premium: float = 0.0
    sector_volatility: float = 0.10
    issuer_volatility: float = 0.15
    bond_volatility: float = 0.10
    own_spread_share: float = 0.0
    cycle_persistence: float = 0.45
    spread_default_correlation: float = 0.67

    def __post_init__(self) -> None:
        for name in ("rate_volatilities", "rate_reversions"):
            given = getattr(self, name)
            if not isinstance(given, Sequence | np.ndarray) or len(given) != len(RATE_FACTORS):
                raise InputError(f"{name} must be a list of three numbers, not {given!r}.")
            object.__setattr__(self, name, tuple(given) if is_stated(given) else given)
        for volatility, reversion in zip(self.rate_volatilities, self.rate_reversions, strict=True):
            check_rate("Each of rate_volatilities", volatility, 0, 0.25)
            check_number("Each of rate_reversions", reversion, 0, 50)
        for name in ("spread_volatilities", "correlations"):
            check_type(name, getattr(self, name), Mapping, "a table keyed by name")
        for rating, volatility in self.spread_volatilities.items():
            check_type("Each rating in spread_volatilities", rating, str, "text")
            check_rate(f"spread_volatilities.{rating}", volatility, 0, 2)
        for part in ("spread_slope", "sector", "issuer", "bond"):
            check_rate(f"{part}_volatility", getattr(self, f"{part}_volatility"), 0, 1)
        check_number("spread_reversion", self.spread_reversion, 0, 50)
        check_number("jump_size", self.jump_size, 0, 2, "It is added to the log of a spread.")
        check_number("jump_frequency", self.jump_frequency, 0, 2)
        check_number("growth_jump", self.growth_jump, 0, 10, "It is a number of volatilities.")
        check_rate("term_premium", self.term_premium, -0.1, 0.1)
        check_rate("own_spread_share", self.own_spread_share, 0, 1)
        check_number("cycle_persistence", self.cycle_persistence, 0.1, 0.99)
        check_number("spread_default_correlation", self.spread_default_correlation, 0, 0.95)
        if self.term_premium and not any(self.rate_volatilities):
            raise InputError("A `term_premium` pays for the risk in rates, and they have none.")

    def volatility(self, rating: str) -> float:
        """The volatility of the logarithm of a rating's six-year spread, without the jump.

        Parameters
        ----------
        rating : str
            A key of the market's spreads.

        Returns
        -------
        float
            A year. It is the default unless one was given.
        """
        for table in (self.spread_volatilities, _VOLATILITIES):
            if found := find_rating(rating, tuple(table)):
                return table[found]
        return _OTHER_VOLATILITY

    def correlation(self, first: str, second: str) -> float:
        """The correlation between the changes in two factors, without the jump.

        Parameters
        ----------
        first, second : str
            "rate1", "rate2", "rate3", or keys of the market's spreads.

        Returns
        -------
        float
            It is the default unless one was given.
        """
        if first == second:
            return 1.0
        for one, other in ((first, second), (second, first)):
            if other in self.correlations.get(one, {}):
                return self.correlations[one][other]
        rates = [RATE_FACTORS.index(each) for each in (first, second) if each in RATE_FACTORS]
        if rates:
            return (_AMONG_RATES[rates[1]] if rates[1:] else _RATES_WITH_SPREADS)[rates[0]]
        notches = [LADDER.index(found) for each in (first, second) if (found := notch(each))]
        if len(notches) < 2:
            return _OTHER_CORRELATION
        # AAA has no notches, and counts as a whole grade above AA.
        grades = [(at + 1) / 3 if at else 0 for at in notches]
        apart = round(abs(grades[0] - grades[1]), 9)
        return float(np.interp(apart, range(len(_BY_GRADES_APART)), _BY_GRADES_APART))


def changed(terms: FatTailed) -> list[str]:
    """The parameters that differ from their defaults."""
    return [key for key, usual in vars(FatTailed()).items() if getattr(terms, key) != usual]
