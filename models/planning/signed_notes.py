"""What a reader must know of a plan that has swaps or short positions."""

from collections.abc import Sequence
from itertools import compress

from models.limits.conditions import RiskCondition
from models.planning.result import LimitStatus
from models.programme.ledger import Ledger
from models.programme.measures import Measure, cash_shortfall
from scenario_trees.arrays import Flags
from scenario_trees.words import counted, listed


def signed_notes(
    ledger: Ledger, objective: Sequence[Measure], statuses: Sequence[LimitStatus]
) -> list[str]:
    setting = ledger.setting
    if not (signed := setting.signed) or setting.sponsor:
        return []

    def names(chosen: Flags) -> str:
        return listed(compress(setting.tree.asset_names, chosen))

    notes, traded, held = [], signed.traded.any(axis=0), setting.opening.units[0] != 0
    if (idle := signed.swaps & ~traded & ~held).any():
        notes.append(
            "Warning: a swap that is not held plays no part until a limit on notional lets it be "
            f"traded: {names(idle)}."
        )
    if (kept := signed.swaps & ~traded & held).any():
        notes.append(f"With no limit on their notional, swaps are kept as they are: {names(kept)}.")
    conditions = (each.condition for each in statuses)
    measures = [*objective, *(e.measure for e in conditions if isinstance(e, RiskCondition))]
    if traded.any() and all(e.statistic == "mean" or e.loss is cash_shortfall for e in measures):
        notes.append(
            "Warning: nothing in this plan limits the risk to wealth. So it takes a swap as far as "
            "the limit on notional allows for any expected gain, however small. Add a CVaR limit."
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
