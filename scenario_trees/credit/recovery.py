"""What a holder gets back on default."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_rate, check_type

_REACH = 7.5
"""How many deviations from zero a table of tied recoveries goes."""


@dataclass(frozen=True)
class Recovery:
    """What a holder gets back on default: a fixed or a beta-distributed share.

    Parameters
    ----------
    mean : float
        The mean share, from 0 to 1.
    std : float, default 0
        Its standard deviation. Above zero, the share has a beta distribution.
    of : {"par", "value"}, default "par"
        A share of par, or of the bond's value had it not defaulted.
    capped : bool, default True
        Whether recovery is at most the value that was lost, so that default is never a gain.

    Raises
    ------
    InputError
        If no distribution between 0 and 1 has that mean and deviation.

    Examples
    --------
    >>> alm.Recovery(0.4).describe()
    '40.00% of par, and never more than the value lost'
    """

    mean: float
    std: float = 0.0
    _: KW_ONLY
    of: str = "par"
    capped: bool = True

    def __post_init__(self) -> None:
        check_rate("recovery", self.mean, 0, 1)
        check_rate("recovery std", self.std, 0, 0.5)
        check_choice("recovery of", self.of, ("par", "value"))
        check_type("recovery capped", self.capped, (bool, np.bool_), "true or false")
        if self.std and self.std**2 >= self.mean * (1 - self.mean) - 1e-12:
            raise InputError(
                f"No recovery between 0 and 100% has a mean of {self.mean:.2%} and a standard "
                f"deviation of {self.std:.2%}: it must be below "
                f"{np.sqrt(self.mean * (1 - self.mean)):.2%}."
            )

    def share(self, uniform: Floats) -> Floats:
        """The share recovered at each quantile, before any cap.

        Parameters
        ----------
        uniform : numpy.ndarray
            Probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            Of the same shape.
        """
        if not self.std:
            return np.full_like(uniform, self.mean)
        # The inverse is slow, and an issuer's bonds, or draws from a grid, repeat their quantiles.
        distinct, place = np.unique(uniform, return_inverse=True)
        shares: Floats = scipy.special.betaincinv(*_beta_shape(self), distinct)[place]
        return shares.reshape(np.shape(uniform))

    def drawn(self, uniform: Floats, lost: Floats, growth: Floats) -> Floats:
        """The recovery at each quantile, with its interest.

        Parameters
        ----------
        uniform : numpy.ndarray
            Probabilities, from 0 to 1.
        lost : numpy.ndarray
            What the unpaid flows would have been worth at the end of the period, per unit of par.
        growth : numpy.ndarray
            What 1 of cash has become since the default.

        Returns
        -------
        numpy.ndarray
            Per unit of par, at the end of the period.
        """
        share = self.share(uniform)
        if self.of == "value":
            return share * lost
        return np.minimum(share * growth, lost) if self.capped else share * growth

    def expected(self, lost: Floats, growth: Floats) -> Floats:
        """The mean of `drawn` over all quantiles.

        Parameters
        ----------
        lost : numpy.ndarray
            What the unpaid flows would have been worth at the end of the period, per unit of par.
        growth : numpy.ndarray
            What 1 of cash has become since the default.

        Returns
        -------
        numpy.ndarray
            Per unit of par, at the end of the period.
        """
        if self.of == "value":
            return self.mean * lost
        if not self.capped:
            return self.mean * growth
        if not self.std:
            return np.minimum(self.mean * growth, lost)
        return growth * np.interp(lost / growth, *self._capped_means)

    def describe(self) -> str:
        """The rule in words.

        Returns
        -------
        str
            For `alm check` and reports.
        """
        spread = f", beta-distributed with a deviation of {self.std:.2%}" if self.std else ""
        base = "par" if self.of == "par" else "the value before default"
        cap = ", and never more than the value lost" if self.capped and self.of == "par" else ""
        return f"{self.mean:.2%} of {base}{spread}{cap}"

    @cached_property
    def _capped_means(self) -> tuple[Floats, Floats]:
        """E min(share, cap) on a grid of caps, since betainc is too slow for every node."""
        (a, b), cap = _beta_shape(self), np.linspace(0, 1, 2001)
        return cap, self.mean * scipy.special.betainc(a + 1, b, cap) + cap * (
            1 - scipy.special.betainc(a, b, cap)
        )


def expected_when_tied(
    rule: Recovery, lost: Floats, growth: Floats, tie: float, scores: Floats
) -> Floats:
    """`Recovery.expected`, given the `scores` to which the share is tied. NaN ties it to none."""
    untied = rule.expected(lost, growth)
    if not rule.std:
        return untied
    table, capped = _tied_means(rule, tie), rule.capped and rule.of == "par"
    rows, caps = np.broadcast_arrays((np.nan_to_num(scores) / _REACH + 1) / 2, lost / growth)
    places = [rows * (len(table) - 1), (caps if capped else 0 * caps + 1) * (table.shape[1] - 1)]
    shares = scipy.ndimage.map_coordinates(table, places, order=1, mode="nearest")
    return np.where(np.isnan(scores), untied, shares * (lost if rule.of == "value" else growth))


@lru_cache(maxsize=16)
def _tied_means(rule: Recovery, tie: float) -> Floats:
    """(scores, caps): E min(share, cap), which is the integral up to the cap of P(share > c)."""
    middles, scores = (np.arange(1000) + 0.5) / 1000, np.linspace(-_REACH, _REACH, 301)[:, None]
    needed = scipy.special.ndtri(scipy.special.betainc(*_beta_shape(rule), middles))
    above = scipy.special.ndtr((tie * scores - needed) / max(np.sqrt(1 - tie**2), 1e-9))
    return np.pad(above.cumsum(axis=1) / len(middles), ((0, 0), (1, 0)))


def _beta_shape(rule: Recovery) -> tuple[float, float]:
    total = rule.mean * (1 - rule.mean) / rule.std**2 - 1
    return rule.mean * total, (1 - rule.mean) * total
