"""Branches for rare defaults and deep downgrades, where each issuer has odds of its own."""

from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats, Ints

_SEVERITY = (1.0, 0.25)
"""A deep downgrade loses about a quarter of what a default does."""
_NEAR, _ROUNDS = 1.3, 6
"""An issuer's branches add up to within this factor of its odds, if so many of them can."""


def rare_odds(odds: Floats, ratings: Ints, children: int) -> tuple[Floats, Floats]:
    """The parts of (parents, issuers, ratings + 1) `odds` that are rarer than one child.

    The first is default, and the second is the deepest downgrades.
    """
    ends = np.arange(odds.shape[-1])
    worse = odds * (ends > ratings[..., None])
    default, deep = worse * (ends == ends[-1]), worse * (ends < ends[-1])
    tails = np.cumsum(deep[..., ::-1], axis=-1)[..., ::-1]
    return default * (default < 1 / children), deep * (tails < 1 / children)


@dataclass(frozen=True, eq=False)
class RareBranches:
    """The probabilities of those for defaults, and of those for deep downgrades, each rising."""

    ladders: tuple[Floats, ...]
    children: int

    @classmethod
    def of(
        cls, odds: Floats, ratings: Ints, children: int, spare: int, room: float
    ) -> "RareBranches":
        """Up to `spare` of the `children`, and `room` in probability, to suit these issuers.

        Issuers in one branch meet the event together, which overstates its clustering. So those
        with like odds form a band, and branches go where they split the most expected loss.
        """
        bands: list[tuple[int, Floats]] = []
        most, stakes = [], []
        for kind, part in enumerate(rare_odds(odds, ratings, children)):
            wanted = part.sum(axis=-1)
            band = np.where(wanted > 0, np.floor(-np.log(wanted * children + 1e-300)), -1)
            for each in np.unique(band[band >= 0]):
                bands.append((kind, np.sort(wanted[band == each])))
                most.append((band == each).sum(axis=1).max())
                stakes.append(bands[-1][1].sum() * _SEVERITY[kind])
        given, means = np.zeros(len(bands), dtype=int), np.array([e.mean() for _, e in bands])
        for _ in range(spare):
            gain = np.array(stakes) / (np.maximum(given, 0.05) * (given + 1))
            gain *= (given < most) & (given @ means + means < room)
            if not gain.any():
                break
            given[gain.argmax()] += 1
        ladders: list[list[float]] = [[], []]
        for (kind, wanted), count in zip(bands, given, strict=True):
            ladders[kind] += [e.mean() for e in np.array_split(wanted, count)] if count else []
        return cls(tuple(np.sort(each) for each in ladders), children)

    @property
    def probability(self) -> Floats:
        return np.concatenate(self.ladders)

    def meet(self, odds: Floats, before: Ints, uniforms: Floats) -> tuple[Ints, Floats]:
        """(parents, branches, issuers) ratings, and the odds that are left for other children.

        `uniforms` are (parents, 2, 3, issuers).
        """
        ratings, parts = [], rare_odds(odds, before, self.children)
        for ladder, part, own in zip(self.ladders, parts, uniforms.swapaxes(0, 1), strict=True):
            wanted, (turn, luck, pick) = part.sum(axis=-1), own.swapaxes(0, 1)
            met = _share_out(ladder, wanted, turn, luck)
            # Odds that the branches cannot come near are left to the ordinary children.
            unmet = wanted - met @ ladder
            unmet *= unmet > wanted * (1 - 1 / _NEAR)
            if len(ladder):
                unmet *= wanted > ladder[0]
            odds = odds - part * (1 - unmet / np.maximum(wanted, 1e-300))[..., None]
            ends = (part.cumsum(axis=-1) <= (pick * wanted)[..., None]).sum(axis=-1)
            ratings.append(np.where(met, ends[..., None], before[..., None]))
        return np.concatenate(ratings, axis=-1).swapaxes(1, 2), odds


def _share_out(ladder: Floats, wanted: Floats, turn: Floats, luck: Floats) -> np.ndarray:
    """(parents, issuers, branches): where each issuer meets the event.

    Each takes the largest branches that fit its odds, and issuers take turns among equals. Only
    odds below every branch are left to luck, since an optimiser would pick the lucky issuers.
    """
    met = np.zeros((*wanted.shape, len(ladder)), dtype=bool)
    if not len(ladder):
        return met
    place = np.lexsort((turn, wanted)).argsort(axis=1)[..., None]
    left = np.where(wanted * _NEAR < ladder[0], ladder[0] * (luck * ladder[0] < wanted), wanted)
    for _ in range(_ROUNDS):
        fits = ~met & (ladder <= left[..., None] * _NEAR)
        if not fits.any():
            break
        largest = np.minimum((fits * ladder).max(axis=-1), left)
        fits &= ladder * _NEAR >= largest[..., None]
        order = fits.cumsum(axis=-1)
        taken = fits & (order == place % np.maximum(order[..., -1:], 1) + 1)
        met |= taken
        left = left - taken @ ladder
        left *= left > wanted * (1 - 1 / _NEAR)
    return met
