"""What a scheme's report says that its figures rest on."""

from alm.jobs.pension.facts import model_facts, rule_facts
from alm.jobs.pension.view import SchemeView
from alm.record import Background
from scenario_trees.words import counted


def background(plan: SchemeView) -> Background:
    model, result = plan.model, plan.funding.result
    rules = rule_facts(result.objective, [each.condition for each in result.statuses])
    tested = f"{len(plan.funding.policy.out_of_sample.batch):,} out-of-sample scenarios"
    return Background(
        model.market.as_of,
        (counted(plan.years[-1], "year"), tested),
        {"The rules": rules, **model_facts(model)},
        ("Method", _method(plan)),
        seed=model.seed,
        libraries=("highspy", "piqp", "numba"),
        scale=model.scheme.assets,
    )


def _method(plan: SchemeView) -> str:
    funding, value = plan.funding, plan.funding.programme.value
    proof = "No policy is better." if plan.status == "optimal" else "It is not proved the best."
    return (
        f"The programme on a tree of {plan.tree.scenarios:,} scenarios has the optimum "
        f"{plan.money(value) if plan.paying else f'{value:.1%}'}, which is fitted to its few "
        "branches and should not be quoted. Its decisions were averaged into the policy, which was "
        f"then tuned on {funding.result.setting.tree.scenarios:,} paths. {proof}"
    )
