"""How a study's inputs were understood, without solving anything."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.study.loading import load_study
from alm.study.risk_runs import RiskRuns
from alm.study.schema import RiskStudy, Study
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
    understand = _understand_risk if isinstance(loaded.study, RiskStudy) else _understand_plan
    first, *variants = (understand(loaded.path, s) for s in (loaded.study, *loaded.variants))
    differences = [
        (
            f"Variant: {study.name}",
            "; ".join(_differences(first, each)) or "the same fund and rules",
        )
        for study, each in zip(loaded.variants, variants, strict=True)
    ]
    return replace(first, facts=(*first.facts, *differences))


def _differences(first: Understanding, other: Understanding) -> list[str]:
    return [
        f"{name.lower()}: {text}" for name, text in other.facts if (name, text) not in first.facts
    ]


def _understand_risk(path: Path, study: Study) -> Understanding:
    import pandas as pd

    runs = RiskRuns()
    exposures = runs.exposures(runs.read(path, study, {}))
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
