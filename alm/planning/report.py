"""A plan's report, with the decision first."""

from alm.output.blocks import Section
from alm.output.page import render_page
from alm.planning.result import Plan
from alm.planning.sections import background, comparison, decision, fresh, limits, prospects, worth
from alm.planning.units import Units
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
