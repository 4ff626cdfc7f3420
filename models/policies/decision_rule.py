"""A policy for any scenario: at each date, a mix and a contribution by funding ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.programme.funding import less_funding
from models.programme.ledger import Ledger
from models.risk import quantiles
from scenario_trees.arrays import Floats

_KNOTS = {4000: (0.02, 0.15, 0.45, 0.85), 1000: (0.03, 0.3, 0.8), 0: (0.05, 0.7)}
"""Quantiles of the funding ratio, by the least count of paths. Few paths cannot fit many knots."""


@dataclass(frozen=True, eq=False)
class DecisionRule:
    """One date's decisions at some funding ratios, joined by straight lines and flat beyond."""

    knots: Floats
    mixes: Floats
    """(knots, assets + 1), with cash last."""
    contributions: Floats
    """A year's, as shares of initial wealth."""

    def at(self, knots: Floats) -> "DecisionRule":
        shares = hats(self.knots, knots).T
        return DecisionRule(knots, shares @ self.mixes, shares @ self.contributions)


Rules = Sequence[DecisionRule]


def hats(knots: Floats, funding: Floats) -> Floats:
    """(knots, nodes): each knot's share in the decision at each funding ratio."""
    return np.array([np.interp(funding, knots, each) for each in np.eye(len(knots))])


def knots_for(funding: Floats, chances: Floats, paths: int) -> Floats:
    """Whole per cents, closest together among the worst outcomes, where the limits bind."""
    levels = next(each for least, each in _KNOTS.items() if paths >= least)
    return np.unique(quantiles(funding, chances, levels).round(2))


def averaged(ledger: Ledger, paths: int) -> list[DecisionRule]:
    """The decisions in a tree, averaged over the nodes with about the same funding ratio."""
    rules = []
    for stage in ledger.setting.trading_stages:
        funding, chances = -less_funding(ledger, stage), ledger.setting.tree.probabilities[stage]
        knots = knots_for(funding, chances, paths)
        funded = ledger.values(stage)[:, ~ledger.setting.tree.by_notional]
        held = np.column_stack([funded, ledger.cash(stage).clip(0) + 1e-15])
        shares = (hats(knots, funding) + 1e-12) * chances
        shares /= shares.sum(axis=1, keepdims=True)
        mixes = held / held.sum(axis=1, keepdims=True)
        rules.append(DecisionRule(knots, shares @ mixes, shares @ ledger.contribution(stage)))
    return rules
