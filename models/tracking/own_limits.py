"""The two limits that a tracker sets itself, unless the user has set others in their place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.limits.conditions import Condition, Limit, NodeCondition
from models.limits.groups import CASH, built_in
from models.limits.trading import Weight
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Setting
from models.tracking.sizes import Sizes
from models.tracking.universe import IndexUniverse
from scenario_trees.market.ratings import GOVERNMENT

_OVERWEIGHT = 0.02


def fully_invested(limits: Sequence[Limit], setting: Setting) -> Condition | None:
    """No cash is kept beyond any `min` for it. A `max` for it takes this one's place."""
    on_cash = [each for each in limits if isinstance(each, Weight) and each.chosen == [CASH]]
    if any(map(_caps, on_cash)):
        return None
    kept = max((each.min or 0.0 for each in on_cash), default=0.0)
    (found,) = Weight(by=CASH, max=kept).conditions(setting)
    return replace(found, name="cash left uninvested")


def overweight_cap(
    limits: Sequence[Limit], setting: Setting, universe: IndexUniverse, sizes: Sizes
) -> Condition | None:
    """No risk model foresees a fraud or a buy-out, so the safest issuer must not be a filler.

    An issuer that is already over the cap may stay where it is.
    """
    on_groups = [each for each in limits if isinstance(each, Weight) and not each.chosen]
    risk, index = universe.risk, universe.weights
    if risk.universe is None or any(built_in(e.by) == "issuer" and _caps(e) for e in on_groups):
        return None
    least = float(np.median((sizes.first_buy - sizes.held)[index > 0]))
    level = round(max(_OVERWEIGHT, 2 / max(sizes.count, 1), 2 * least), 4)
    issuer = np.where(np.array(risk.ratings) == GOVERNMENT, -1, risk.issuers)
    count, shrunk = int(issuer.max()) + 1, 1 - 2 * float(setting.costs.at(0).max())
    theirs, ours = (totals(each, issuer, groups=count) for each in (index, sizes.held))
    base = np.maximum(theirs, ours / max(shrunk, 0.5) + 1e-6 - level)

    def terms(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        whole = accounts.invested(stage)[np.zeros(count, dtype=int)]
        return totals(accounts.holdings(stage), issuer, groups=count) - whole * base, whole

    name = "overweight of each issuer (by default)"
    return NodeCondition(type="weight", name=name, stages=(0,), level=level, terms=terms)


def _caps(limit: Weight) -> bool:
    return limit.max is not None or limit.active is not None
