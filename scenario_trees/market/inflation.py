"""Inflation: an extended Vasicek rate, fitted to a curve of break-even rates."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from scenario_trees.errors import about, check_number, check_rate
from scenario_trees.market.curve_roles import as_inflation
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.extrapolation import Extrapolation, extended

INFLATION = "inflation"
"""The name of its factor, and of the level of consumer prices."""
_FAT_TAILED = {"volatility": 0.018, "reversion": 0.4}
"""Between US prices since 1953 and since 1983. `benchmarks.long_horizons` compares them."""


class _Unstated(float):
    """A default, as against the same figure given by the caller. A market model may replace it."""


_VOLATILITY, _REVERSION = _Unstated(0.008), _Unstated(0.3)


@dataclass(frozen=True, eq=False)
class Inflation:
    """The rate of inflation, as an extended Vasicek process with no inflation risk premium.

    Parameters
    ----------
    curve : Curve, float or mapping
        Break-even inflation. Bare rates are annually compounded zero rates, as fractions.
    volatility : float, default 0.008
        Of the rate of inflation, as a fraction a year, up to 0.05. If it is left out, the
        fat-tailed model takes 0.018.
    reversion : float, default 0.3
        The speed of its mean reversion, a year. If it is left out, the fat-tailed model takes 0.4.
    extrapolation : str or float, default "last-forward"
        Beyond the curve's last tenor: "last-forward", "last-zero", or an ultimate forward rate
        that is reached over 20 years.

    Raises
    ------
    InputError
        If `volatility` or `reversion` is out of range.

    Examples
    --------
    >>> inflation = alm.Inflation({"1y": 0.025, "30y": 0.03}, volatility=0.01)
    >>> round(float(1 / inflation.extended().discount(1)), 3)
    1.025
    """

    curve: Curve | Rates
    _: KW_ONLY
    volatility: float = _VOLATILITY
    reversion: float = _REVERSION
    extrapolation: Extrapolation = "last-forward"

    def __post_init__(self) -> None:
        if isinstance(self.curve, Curve):
            with about("curve"):
                as_inflation(self.curve)
        check_rate("inflation: volatility", self.volatility, 0, 0.05)
        check_number("inflation: reversion", self.reversion, 0, 50)

    def extended(self) -> Curve:
        """The break-even curve, carried beyond its last tenor by `extrapolation`.

        Returns
        -------
        Curve
            Its discount factor is one over the break-even growth in prices.

        Raises
        ------
        InputError
            If the rates or `extrapolation` cannot be read.
        """
        given = self.curve if isinstance(self.curve, Curve) else Curve.zero(self.curve)
        return extended(given, self.extrapolation)


def in_force(inflation: Inflation, fat_tailed: bool) -> Inflation:
    """With the defaults of the market's model for whatever the caller left out."""
    if not fat_tailed:
        return inflation
    own: dict[str, Any] = {
        key: value for key, value in _FAT_TAILED.items() if type(vars(inflation)[key]) is _Unstated
    }
    return replace(inflation, **own)
