"""What a reader must know of a plan that has swaps or short positions."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from models.limits.conditions import RiskCondition
from models.planning.result import LimitStatus
from models.programme.ledger import TOLERANCE, Ledger
from models.programme.measures import Measure, cash_shortfall
from scenario_trees.arrays import Flags
from scenario_trees.words import counted, listed

MATERIAL = 0.005
"""Of initial wealth."""
_OFTEN = 0.05
_SWAP_COST = 2e-4
"""Of notional. A dealing cost up to this is a plausible one for a swap."""


def signed_notes(
    ledger: Ledger, objective: Sequence[Measure], statuses: Sequence[LimitStatus]
) -> list[str]:
    setting = ledger.setting
    if not (signed := setting.signed) or setting.sponsor:
        return []

    def names(chosen: Flags) -> str:
        return listed(compress(setting.tree.asset_names, chosen))

    notes, held = [], setting.opening.units[0] != 0
    if (idle := signed.kept & ~held).any():
        notes.append(
            "Warning: a swap that is not held plays no part until a limit on notional lets it be "
            f"traded: {names(idle)}."
        )
    if (kept := signed.kept & held).any():
        notes.append(f"With no limit on their notional, swaps are kept as they are: {names(kept)}.")
    conditions = (each.condition for each in statuses)
    measures = [*objective, *(e.measure for e in conditions if isinstance(e, RiskCondition))]
    if signed.traded.any() and all(
        e.statistic == "mean" or e.loss is cash_shortfall for e in measures
    ):
        notes.append(
            "Warning: nothing in this plan limits the risk to wealth. So it takes a swap as far as "
            "the limit on notional allows for any expected gain, however small. Add a CVaR limit."
        )
    costs = setting.costs.at(0)[0] * (signed.swaps & ~signed.kept & ~setting.costs.named)
    if (dear := costs > _SWAP_COST).any():
        notes.append(
            f"Swaps that transaction_costs does not name pay what bonds do, "
            f"{costs.max() * 1e4:g}bp of notional, which may be far too much: {names(dear)}."
        )
    raised = [_raised(ledger, stage) for stage in setting.trading_stages]
    if max(raised) > MATERIAL:
        stage = raised.index(max(raised))
        notes.append(
            f"Warning: at {setting.tree.label(stage) if stage else 'the valuation date'} the plan "
            f"raises {max(raised):.1%} of initial wealth by taking on swaps of negative value. A "
            "real fund would post that as collateral, and could not invest it. Trade only swaps at "
            "the par rate" + ', and give their limit at = "today"' * bool(stage) + "."
        )
    if signed.short.any():
        notes.append(
            f"The fund has {counted(signed.short.sum(), 'short position')}, which it may keep or "
            f"buy back but not extend: {names(signed.short)}. No fee for borrowing is charged."
        )
    source = "cash or an overdraft" if setting.fund.allow_shortfall else "cash"
    notes.append(
        f"What swaps and short positions pay out must be met from {source} in every scenario of "
        "the tree, as a liability is. Calls for collateral are not modelled."
    )
    return notes + _reserves(ledger)


def _reserves(ledger: Ledger) -> list[str]:
    """Nothing can be sold at the horizon, so the worst payment until then must be there in cash."""
    setting = ledger.setting
    tree, either, stage = setting.tree, setting.signed.either, setting.trading_stages[-1]
    if setting.fund.allow_shortfall:
        return []
    units, nodes = ledger.units[stage][:, either], len(tree.stages[stage])
    emptied = np.zeros(nodes, dtype=bool)
    for later in range(stage + 1, tree.last + 1):
        origin = tree.ancestors(later, stage)
        paid = -(units[origin] * tree.stages[later].income[:, either]).sum(axis=1)
        emptied[origin[(ledger.cash(later) < TOLERANCE) & (paid > MATERIAL)]] = True
    if tree.probabilities[stage] @ emptied < _OFTEN:
        return []
    return [
        "In some scenarios of the tree those payments use up all the cash, as nothing can be sold "
        f"after {tree.label(stage) if stage else 'the valuation date'}. So the plan may keep cash, "
        "buy back a short or cut a swap for that reason alone. `allow_shortfall` lets it borrow."
    ]


def _raised(ledger: Ledger, stage: int) -> float:
    """The expected amount by which a date's trades add to what the fund owes on its swaps."""
    tree = ledger.setting.tree
    swaps, price = tree.by_notional, tree.stages[stage].price
    after = ledger.values(stage)[:, swaps].sum(axis=1)
    before = after - (ledger.trades[stage] * price)[:, swaps].sum(axis=1)
    return float(tree.probabilities[stage] @ (before.clip(max=0) - after).clip(0))
