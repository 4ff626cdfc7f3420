"""A plan on single bonds can stake much on one issuer, and still look close to its index."""

from dataclasses import dataclass

import numpy as np

from alm.jobs.plan.held import index_values, single_bonds
from models.limits.trading import Weight
from models.planning.result import Result
from scenario_trees.market.ratings import GOVERNMENT

_LARGE = 0.02
"""An active weight beyond this is more than an index manager would give an issuer unasked."""
_CHOSEN = 0.10
"""Up to this, an active weight that the plan's own limit on each issuer allows was asked for."""
_MANY = 10
"""With fewer issuers than this, every weight is large."""


@dataclass(frozen=True)
class IssuerBet:
    """An issuer's shares of the fund after the first trades, and of the index."""

    issuer: str
    fund: float
    index: float

    @property
    def active(self) -> float:
        return self.fund - self.index


def largest_bet(result: Result) -> IssuerBet | None:
    """The issuer that is furthest from its index weight, if that is far enough to warn of."""
    tree, ledger = result.setting.tree, result.ledger
    risky = single_bonds(tree) & np.array([each.rating != GOVERNMENT for each in tree.assets])
    if (index := index_values(result)) is None or not (total := ledger.invested(0)[0]) > 0:
        return None
    names = np.array([each.issuer or each.name for each in tree.assets])
    issuers, group = np.unique(names[risky], return_inverse=True)
    if len(issuers) < _MANY:
        return None
    shares = ledger.values(0)[0] / total, index / index.sum()
    own, theirs = (np.bincount(group, each[risky]) for each in shares)
    place = np.abs(own - theirs).argmax()
    bet = IssuerBet(str(issuers[place]), float(own[place]), float(theirs[place]))
    capped = any(
        isinstance(each, Weight) and each.by == "issuer" and each.of is None and each.min is None
        for each in result.limits
    )
    return bet if abs(bet.active) > (_CHOSEN if capped else _LARGE) + 1e-6 else None


def concentration_notes(result: Result) -> list[str]:
    if not (bet := largest_bet(result)):
        return []
    return [
        f"Warning: {bet.issuer} is {bet.fund:.1%} of the fund and {bet.index:.1%} of the index, an "
        f"active weight of {bet.active:+.1%}. A plan on single bonds fits the luck of the few "
        "scenarios in which each issuer fails, and CVaR charges little for a rare default. Add a "
        'weight limit with by = "issuer" and `active`, such as "1%". To follow the index, use '
        'kind = "track".'
    ]
