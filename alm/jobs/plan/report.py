"""A plan's report, with the decision first."""

from alm.jobs.plan.result import Plan
from alm.jobs.plan.sections import background, comparison, decision, limits, prospects
from alm.jobs.plan.sections import stochastic_value as worth
from alm.jobs.plan.sections import validation as fresh
from alm.jobs.plan.units import Units
from alm.output.blocks import Section
from alm.output.page import render_page
from scenario_trees.words import counted


def render(plan: Plan) -> bytes:
    notes = {run._record.name: run.notes for run in (plan, *plan.variants.values())}
    return render_page(plan._record.title, _facts(plan), notes, sections(plan))


def sections(plan: Plan) -> list[Section]:
    makers = (
        decision.decision,
        fresh.fresh,
        comparison.comparison,
        prospects.wealth,
        prospects.losses,
        prospects.allocation,
        prospects.cash,
        limits.limits,
        worth.frontier,
        worth.worth,
        background.diagnostics,
        background.assumptions,
        background.record,
    )
    return [section for make in makers if (section := make(plan))]


def _facts(plan: Plan) -> list[str]:
    tree = plan.tree
    return [
        *([f"Run: {plan._record.name}"] if plan.variants else []),
        *([f"Valued on {tree.as_of.day} {tree.as_of:%B %Y}"] if tree.as_of else []),
        f"Horizon {Units(plan).horizon}",
        counted(len(tree.assets), "asset"),
        counted(tree.scenarios, "scenario"),
    ]
