"""A plan as plain data, for `summary.json`."""

from dataclasses import asdict
from typing import Any

from alm.jobs.plan import tables
from alm.jobs.plan.result import Plan
from alm.output.provenance import framed
from models.planning.result import Result
from models.validation.limit_tests import BATCHES
from models.validation.scoring import Validation


def summarise(plan: Plan) -> dict[str, Any]:
    record, tree = plan._record, plan.tree
    figures = {
        "as_of": tree.as_of,
        **_run(plan),
        "diagnostics": {
            "periods": plan.diagnostics.periods.to_dict("records"),
            "advice": plan.diagnostics.advice,
        },
        "variants": {name: _run(each) for name, each in record.variants.items()} or None,
        "frontier": None if record.frontier is None else record.frontier.to_dict("records"),
        "worth": None if record.worth is None else asdict(record.worth),
        "assumptions": dict(tree.assumptions),
    }
    seed = tree.recipe.seed[0] if tree.recipe else (record.study or {}).get("seed", 0)
    return framed("plan", record, figures, seed, ("pyomo", "highspy", "piqp"), plan._call)


def _run(plan: Plan) -> dict[str, Any]:
    result, validation = plan._result, plan._validation
    return {
        "name": plan._record.name,
        "status": plan.status,
        "objective": plan.objective,
        "objective_type": result.objective.type,
        "gap": plan.gap,
        "solver": result.route,
        "scenarios": plan.tree.scenarios,
        "initial_wealth": plan.initial_wealth,
        "expected_wealth": plan.expected_wealth,
        "first_stage": plan.first_stage,
        "limits": tables.limit_records(result),
        **({} if validation is None else {"validation": _validation(result, validation)}),
        "notes": plan.notes,
        "timings": dict(plan.timings),
    }


def _validation(result: Result, validation: Validation) -> dict[str, Any]:
    wealth, label = validation.expected_wealth, result.setting.tree.label
    return {
        "holds": validation.holds,
        "expected_wealth": wealth.value,
        "expected_wealth_interval": [wealth.low, wealth.high],
        "promised_expected_wealth": wealth.in_sample,
        "objective": tables.estimate_record(validation.objective),
        "limits": tables.fresh_limit_records(result, validation.limits),
        "unpaid": [
            {"at": label(each.stage), "probability": each.probability, "mean": each.mean}
            for each in validation.unpaid
        ],
        "scenarios": validation.scenarios,
        "batches": BATCHES,
        **asdict(validation.test),
    }
