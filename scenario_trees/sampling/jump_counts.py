"""The jumps of a period of several years: how many there are, and in which years they fall."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtr, ndtri
from scipy.stats import poisson

from scenario_trees.arrays import Floats, Ints

_MOST_COUNTS = 6
_LEAST_SHARE = 0.05
"""A count gets no branch if its probability would be less than this share of an even one."""


@dataclass(frozen=True)
class PeriodJumps:
    """A Poisson process of `frequency` a year. The count matters most, and so is drawn first."""

    frequency: float
    years: int

    @property
    def mean(self) -> float:
        return self.frequency * self.years

    @property
    def _possible(self) -> Ints:
        return np.arange(int(self.mean + 10 * np.sqrt(self.mean)) + 20)

    def counts(self, normals: Floats) -> Ints:
        """The period's count at each normal's quantile."""
        return np.searchsorted(-poisson.sf(self._possible, self.mean), -ndtr(-normals))

    def by_year(self, counts: Ints, random: np.random.Generator) -> Ints:
        """(..., years): each jump is as likely to fall in one year as in another."""
        return random.multinomial(counts, np.full(self.years, 1 / self.years))

    def normals(self, counts: Ints, within: Floats | float = 0.5) -> Floats:
        """Those from which a model's step of a year makes these `counts`.

        `within` is their place, from 0 to 1, among all that would. A model may read more from it.
        """
        beyond = poisson.sf(np.arange(-1, counts.max() + 1), self.frequency)
        return -ndtri(beyond[counts] + within * np.diff(beyond)[counts])

    def branches(self, size: int) -> tuple[Ints, Floats]:
        """The counts, commonest first, and the probabilities of two or more branches.

        The mean is exact. Many branches have every likely count. Fewer have some that stand for
        the rest, and with three of those the variance is exact too.
        """
        counts = self._possible[poisson.pmf(self._possible, self.mean) > _LEAST_SHARE / size]
        if 3 <= len(counts) <= size / 3:
            chances = poisson.pmf(counts, self.mean)
            chances /= chances.sum()
            apart = counts - chances @ counts
            chances *= 1 + apart * (self.mean - chances @ counts) / (chances @ apart**2)
        else:
            for different in range(min(size, _MOST_COUNTS), 1, -1):
                counts, chances = _quadrature(self.mean, different)
                if chances.min() > _LEAST_SHARE / size:
                    break
        order = np.argsort(-chances, kind="stable")
        counts, chances, given = counts[order], chances[order], np.ones(len(counts), int)
        # Rare counts make the tail, so they get more branches than their probabilities would give.
        for _ in range(size - len(counts)):
            given[(chances**0.75 / (given + 0.5)).argmax()] += 1
        return np.repeat(counts, given), np.repeat(chances / given, given)


def _quadrature(mean: float, size: int) -> tuple[Ints, Floats]:
    """Gauss's points for a Poisson law, rounded to whole counts and then weighted anew."""
    places = np.arange(size)
    points = eigh_tridiagonal(places + mean, np.sqrt(places[1:] * mean), eigvals_only=True)
    counts = np.floor(points + 0.5 + 1e-9).astype(int)
    # The mean of N (N - 1) ... (N - k + 1) is mean**k.
    falling = np.cumprod([np.ones(size), *(counts - k for k in places[:-1])], axis=0)
    return counts, np.linalg.solve(falling, mean**places)
