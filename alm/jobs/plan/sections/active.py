"""The fund's weights beside the index's, in each grouping that a limit holds near the index."""

import numpy as np
import pandas as pd

from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Table, Text, section
from alm.output.formats import percent
from models.limits.groups import CASH, Grouping
from models.limits.trading import Weight
from models.planning.result import Result
from scenario_trees.arrays import sums_by

_COLUMNS = "by", "group", "before", "after", "index", "active"
_MOST_ROWS = 12


def active_weights(result: Result) -> pd.DataFrame:
    """At the valuation date, for each group that either holds. `active` is after trading."""
    setting, ledger, funded = result.setting, result.ledger, ~result.setting.tree.by_notional
    limits = (e for e in result.limits if isinstance(e, Weight) and e.active is not None)
    groupings = dict.fromkeys(Grouping.of(setting, each.by, each.bands) for each in limits)
    opening = setting.opening.units[0] * setting.tree.stages[0].price[0]
    rows: list[tuple[object, ...]] = []
    for grouping in (each for each in groupings if each.kind != CASH):
        sides = (
            (opening * funded, setting.fund.cash / setting.initial_wealth),
            (ledger.values(0)[0] * funded, ledger.cash(0)[0]),
            (setting.index_weights(0)[0], 0.0),
        )
        names, codes = grouping.at(0)
        values = np.array([[*sums_by(codes[0], each, len(names)), cash] for each, cash in sides])
        whole = values.sum(axis=1, keepdims=True)
        shares = np.divide(values, whole, out=np.full_like(values, np.nan), where=whole > 0)
        rows += [
            (grouping.by, name, *own, own[1] - own[2])
            for name, own in zip([*names, CASH], shares.T.tolist(), strict=True)
            if any(own)
        ]
    return pd.DataFrame(rows, columns=_COLUMNS)


@section("active", "Weights against the index")
def against_the_index(plan: PlanView) -> Blocks:
    for by, own in active_weights(plan.result).groupby("by", sort=False):
        shown = own
        if len(own) > _MOST_ROWS:
            shown = own.sort_values("active", key=lambda e: -e.abs().round(6), kind="stable")
        rows = [
            [name, *map(percent, shares)]
            for _, name, *shares in shown.head(_MOST_ROWS).itertuples(index=False)
        ]
        heading = f"{str(by)[0].upper()}{str(by)[1:]}"
        yield Table((heading, "Before trading", "After trading", "Index", "Active"), rows)
        if len(own) > _MOST_ROWS:
            words = f"These are the {_MOST_ROWS} furthest from the index, of {len(own):,}."
            yield Text(f"{words} The table active_weights has them all.", "small")
