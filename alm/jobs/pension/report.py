"""A scheme's report: the recommendation, what it leads to, and the alternatives."""

from alm.jobs.pension import alternatives, exposures
from alm.jobs.pension import projection as outlook
from alm.jobs.pension.facts import model_facts, rule_facts
from alm.jobs.pension.result import PensionPlan
from alm.jobs.pension.wording import Words
from alm.output import closing
from alm.output.page import render_page
from scenario_trees.words import counted


def render(plan: PensionPlan) -> bytes:
    words, funding = Words(plan), plan._funding
    variants = {
        name: ([fact for group in _facts(each).values() for fact in group], each.notes)
        for name, each in plan.variants.items()
    }
    sections = (
        outlook.recommendation(words),
        outlook.funding(words),
        outlook.policy(words),
        alternatives.comparison(words),
        alternatives.frontier(words),
        alternatives.variants(words),
        exposures.cash_flows(words),
        exposures.stresses(words),
        exposures.fit(words),
        closing.assumptions(_facts(plan), plan.notes, variants),
        closing.record(plan.summary, ("Method", _method(words))),
    )
    facts = [
        f"Valued at {plan._model.market.as_of}",
        counted(plan._model.world.dates[-1], "year"),
        f"{len(funding.policy.out_of_sample.batch):,} fresh scenarios",
    ]
    runs = {plan._record.name: plan, **plan.variants}
    notes = {name: each.notes for name, each in runs.items()}
    return render_page(plan._record.title, facts, notes, [each for each in sections if each])


def _facts(plan: PensionPlan) -> dict[str, closing.Facts]:
    result = plan._funding.result
    rules = rule_facts(result.objective, [each.condition for each in result.statuses])
    return {"The rules": rules, **model_facts(plan._model)}


def _method(words: Words) -> str:
    plan, funding = words.plan, words.plan._funding
    value = funding.programme.value
    proof = "No policy is better." if plan.status == "optimal" else "It is not proved the best."
    return (
        f"The programme on a tree of {plan.tree.scenarios:,} scenarios has the optimum "
        f"{words.money(value) if words.paying else f'{value:.1%}'}, which is fitted to its few "
        "branches and should not be quoted. Its decisions were averaged into the policy, which was "
        f"then tuned on {funding.result.setting.tree.scenarios:,} paths. {proof}"
    )
