"""Branches of their own for defaults and downgrades too rare for an ordinary branch."""

from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats, Ints


@dataclass(frozen=True)
class Event:
    """What can befall the issuers of one `rating`, with `odds` by the rating they end in.

    It has `branches`, each with the event's whole probability. Every issuer of that rating meets
    the event in exactly one of them, so its probability is exactly the matrix's.
    """

    rating: int
    odds: Floats
    branches: int

    @property
    def probability(self) -> float:
        return float(self.odds.sum())


def rare_events(matrix: Floats, issuer_ratings: Ints, children: int) -> list[Event]:
    """Share up to a third of `children` among the events rarer than one child in `children`.

    Issuers in one branch meet the event together, which overstates its clustering. So each
    default gets a branch first, and the rest go where they split the most expected loss.
    """
    default = len(matrix)
    candidates: list[tuple[int, Floats]] = []
    most, stakes = [], []
    for rating, row in enumerate(matrix):
        count = (issuer_ratings == rating).sum(axis=1)
        ends = np.arange(default + 1)
        deep = (ends > rating) & (ends < default)
        deep &= np.cumsum((row * deep)[::-1])[::-1] < 1 / children
        # A deep downgrade loses about a quarter of what a default does.
        for odds, severity in ((row * (ends == default), 1.0), (row * deep, 0.25)):
            if count.any() and 0 < odds.sum() < 1 / children:
                candidates.append((rating, odds))
                most.append(count.max())
                stakes.append(count.mean() * odds.sum() * severity)
    if not candidates:
        return []
    is_default = np.array([odds[-1] > 0 for _, odds in candidates])
    given = np.zeros(len(candidates), dtype=int)
    for _ in range(min(children // 3, sum(most))):
        gain = np.array(stakes) / (np.maximum(given, 0.05) * (given + 1))
        gain += np.where(is_default & (given == 0), 1e9, 0)
        given[np.where(given < most, gain, -1).argmax()] += 1
    return [
        Event(rating, odds, int(branches))
        for (rating, odds), branches in zip(candidates, given, strict=True)
        if branches
    ]
