"""A plan's report, with the decision first."""

from collections.abc import Iterable, Mapping

import pandas as pd

from alm.jobs.plan.diagnostics import Diagnostics
from alm.jobs.plan.sections import comparison, decision, limits, prospects, tree_checks, validation
from alm.jobs.plan.sections.stochastic_value import frontier, stochastic_value
from alm.jobs.plan.view import PlanView
from alm.output.blocks import Section
from alm.record import Background
from alm.wording import fund_facts
from models.validation.stochastic_value import StochasticValue
from scenario_trees.words import counted


def sections(
    runs: Mapping[str, PlanView],
    points: pd.DataFrame | None,
    value: StochasticValue | None,
    diagnostics: Diagnostics,
) -> Iterable[Section | None]:
    plan = next(iter(runs.values()))
    return (
        decision.decision(plan),
        validation.out_of_sample(plan),
        comparison.comparison(runs),
        prospects.wealth(plan),
        prospects.losses(plan),
        prospects.allocation(plan),
        prospects.cash(plan),
        limits.limits(plan),
        frontier(plan, points),
        stochastic_value(plan, value),
        tree_checks.diagnostics(diagnostics),
    )


def background(plan: PlanView, seed: int) -> Background:
    """`seed` is the study's, which stands if the tree was not grown here."""
    result, tree = plan.result, plan.tree
    fund = fund_facts(result.setting, result.objective, [e.condition for e in result.statuses])
    proof = "proved the best" if result.status == "optimal" else "not proved the best"
    sizes = counted(len(tree.assets), "asset"), counted(tree.scenarios, "scenario")
    return Background(
        tree.as_of,
        (f"Horizon {plan.horizon}", *sizes),
        {"The fund and its rules": fund, "Market and credit": tree.assumptions},
        ("Solution", f"{result.status}: {proof} on this tree; solved by {result.route}"),
        seed=tree.recipe.seed[0] if tree.recipe else seed,
        libraries=("pyomo", "highspy", "piqp"),
        scale=plan.initial_wealth,
    )
