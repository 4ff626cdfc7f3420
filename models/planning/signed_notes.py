"""What a reader must know of a plan that has swaps or short positions."""

from collections.abc import Sequence
from itertools import compress

from models.limits.conditions import RiskCondition
from models.planning.result import LimitStatus
from models.programme.ledger import Ledger
from models.programme.measures import Measure, cash_shortfall
from scenario_trees.arrays import Flags
from scenario_trees.words import counted, listed

_MATERIAL = 0.005
"""Of initial wealth."""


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
    if costs.any():
        notes.append(
            f"Swaps that transaction_costs does not name pay what bonds do, "
            f"{costs.max() * 1e4:g}bp of notional, which may be far too much: {names(costs > 0)}."
        )
    raised = [_raised(ledger, stage) for stage in setting.trading_stages]
    if max(raised) > _MATERIAL:
        notes.append(
            f"Warning: at {setting.tree.label(raised.index(max(raised)))} the plan raises "
            f"{max(raised):.1%} of initial wealth by taking on swaps of negative value. A real "
            "fund would post that as collateral, and could not invest it. Trade swaps at the par "
            'rate, and give their limit at = "today".'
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
    return notes


def _raised(ledger: Ledger, stage: int) -> float:
    """The expected amount by which a date's trades add to what the fund owes on its swaps."""
    tree = ledger.setting.tree
    swaps, price = tree.by_notional, tree.stages[stage].price
    after = ledger.values(stage)[:, swaps].sum(axis=1)
    before = after - (ledger.trades[stage] * price)[:, swaps].sum(axis=1)
    return float(tree.probabilities[stage] @ (before.clip(max=0) - after).clip(0))
