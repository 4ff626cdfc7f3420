"""The swaps that a plan holds and trades first, which are measured by notional."""

import pandas as pd

from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Cell, Row, Table, Text
from alm.output.formats import percent
from scenario_trees.words import counted

_HEADS = ("Notional now", "Change", "Notional after", "As a share of wealth", "Value after")


def swap_words(plan: PlanView) -> str:
    """To follow the sentence on the first trades."""
    swaps = _used(plan)
    changes = [
        f"{each.asset} by {plan.money(each.units, signed=True)}"
        for each in swaps.query("units != 0").itertuples()
    ]
    if not changes:
        return f" It keeps its {counted(len(swaps), 'swap')}." * bool(len(swaps))
    words = " and of ".join(changes) if len(changes) < 3 else counted(len(changes), "swap")
    return f" It also changes the notional of {words}."


def swap_table(plan: PlanView) -> Blocks:
    if not len(swaps := _used(plan)):
        return
    recipe, money = plan.tree.recipe, plan.money
    securities = recipe.generator.universe.securities if recipe else ()
    terms = {each.id: each.describe() for each in securities if each.by_notional}
    rows: list[Row] = [
        [
            Cell(each.asset, terms.get(each.asset, "")),
            *(money(each.notional_before), money(each.units, signed=True)),
            *(money(each.notional_after), percent(each.notional_after / plan.initial_wealth, 1)),
            money(each.after),
        ]
        for each in swaps.itertuples()
    ]
    yield from (Text("Swaps", "heading"), Table(("Swap", *_HEADS), rows))
    yield Text(
        "Positive notional receives the fixed rate, or inflation, and negative notional pays it. A "
        "swap's value counts in wealth, but not in the shares above.",
        "small",
    )


def _used(plan: PlanView) -> pd.DataFrame:
    swaps = plan.positions[plan.tree.by_notional]
    return swaps.query("notional_before != 0 or notional_after != 0") if len(swaps) else swaps
