"""How a study's inputs were understood, without solving anything."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.study.loading import load_study
from alm.study.rebalance_runs import RebalanceInputs
from alm.study.risk_runs import RiskInputs, RiskRuns
from alm.study.schema import Study
from alm.study.tree_inputs import TreeInputs
from scenario_trees.tree.tree import Tree

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Understanding:
    facts: tuple[tuple[str, str], ...]
    assets: pd.DataFrame
    """`price` is the full price of one unit, and `value` is what is held."""
    notes: tuple[str, ...]


def check(
    path: str | os.PathLike[str], *, overrides: Mapping[str, Any] | None = None
) -> Understanding:
    """Read and check a study, its variants and all their files."""
    loaded = load_study(Path(path), overrides)
    others: dict[str, Callable[[Path, Study], Understanding]] = {
        "credit-var": partial(_understand_risk, RiskRuns()),
        "rebalance": _understand_rebalance,
    }
    understand = others.get(loaded.study.kind, _understand_plan)
    first, *variants = (understand(loaded.path, s) for s in (loaded.study, *loaded.variants))
    differences = [
        (
            f"Variant: {study.name}",
            "; ".join(_differences(first, each)) or "the same fund and rules",
        )
        for study, each in zip(loaded.variants, variants, strict=True)
    ]
    notes = dict.fromkeys(first.notes, "")
    for study, each in zip(loaded.variants, variants, strict=True):
        notes |= {note: f" ({study.name})" for note in each.notes if note not in notes}
    return Understanding(
        (*first.facts, *differences), first.assets, tuple(map("".join, notes.items()))
    )


def _differences(first: Understanding, other: Understanding) -> list[str]:
    return [
        f"{name.lower()}: {text}" for name, text in other.facts if (name, text) not in first.facts
    ]


def _understand_rebalance(path: Path, study: Study) -> Understanding:
    import pandas as pd

    inputs = RebalanceInputs(path, study, {})
    found = {name: _understand_model(each) for name, each in inputs.engines.items()}
    for name, table in inputs.tables.items():
        assets = pd.DataFrame(map(vars, table.positions)).rename(columns={"name": "asset"})
        found[name] = Understanding(table.facts, assets.assign(value=table.today), table.notes)
    first, *_ = found.values()
    others = [
        (f"Agency: {n}", "; ".join(_differences(first, e))) for n, e in list(found.items())[1:]
    ]
    notes = dict.fromkeys(note for each in found.values() for note in each.notes)
    facts = (*first.facts, *others, ("Objective", inputs.goal.describe()))
    return Understanding(facts, first.assets, tuple(notes))


def _understand_risk(runs: RiskRuns, path: Path, study: Study) -> Understanding:
    return _understand_model(runs.read(path, study, {}))


def _understand_model(inputs: RiskInputs) -> Understanding:
    import pandas as pd

    exposures = inputs.exposures
    price, bonds = exposures.economy.pricer.today, exposures.bonds
    assets = pd.DataFrame(map(vars, exposures.universe.assets)).rename(columns={"name": "asset"})
    assets = assets.assign(coupon=[b.coupon for b in bonds], maturity=[b.maturity for b in bonds])
    assets = assets.assign(price=price, units=exposures.par, value=exposures.par * price)
    worth = f"{exposures.today.sum():,.2f}, of which cash {exposures.cash:,.2f}"
    facts = (*exposures.facts(), ("Initial value", worth))
    return Understanding(facts, assets, tuple(exposures.notes))


def _understand_plan(path: Path, study: Study) -> Understanding:
    inputs = TreeInputs(path, study, {})
    tree, facts = _small_tree(inputs)

    import pandas as pd

    from alm.study.rules import Rules
    from alm.wording import fund_facts

    rules = Rules(inputs, tree)
    planner = rules.programme()._planner
    units, price = (
        planner.setting.opening.units[0] * planner.setting.initial_wealth,
        tree.stages[0].price[0],
    )
    assets = pd.DataFrame([vars(asset) for asset in tree.assets]).rename(columns={"name": "asset"})
    if tree.recipe:
        assets["coupon"] = [bond.coupon for bond in inputs.portfolio.bonds]
        assets["maturity"] = [bond.maturity for bond in inputs.portfolio.bonds]
    assets = assets.assign(price=price, units=units, value=units * price)
    facts += fund_facts(planner.setting, rules.objective, planner.conditions)
    return Understanding(tuple(facts), assets, (*tree.notes, *planner.setting.costs.notes))


def _small_tree(inputs: TreeInputs) -> tuple[Tree, list[tuple[str, str]]]:
    """A tree with one branch stands in for a grown one: it has the same assets and dates."""
    if inputs.study.tree.file is not None:
        tree = inputs.tree()
        return tree, [("Tree", repr(tree).strip("<>")), *tree.assumptions]
    shape = inputs.shape
    inputs.shape = replace(shape, branches=(1,) * len(shape.branches), sampling="plain")
    tree = inputs.tree()
    assert tree.recipe is not None

    from scenario_trees.tree.assumptions import assumptions

    return tree, list(assumptions(tree.recipe.economy, shape, inputs.study.seed))
