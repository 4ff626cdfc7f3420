"""A scheme's plan as plain data for `summary.json`, and as the tables of a results folder."""

from typing import Any

import pandas as pd

from alm.jobs.pension.facts import model_facts
from alm.jobs.pension.result import PensionPlan
from alm.jobs.plan.tables import fresh_limit_records, limit_records
from alm.output.folder import by_prefix, run_tables
from alm.output.provenance import framed
from models.pension import limit_tests as verdicts
from models.validation.limit_tests import interval
from scenario_trees.pension.source import BATCHES

TABLES = (
    *("positions", "limits", "rules", "funding", "contributions", "glide_path", "comparison"),
    *("frontier", "stresses", "hedge_ratios", "cash_flows", "ladder"),
)
"""Those that every run writes. Each is the plan's attribute of that name."""

_HEADLINES = (
    "status",
    "liability_value",
    "funding_ratio",
    "contribution",
    "expected_contributions",
)


def summarise(plan: PensionPlan) -> dict[str, Any]:
    model = plan._model
    figures = {
        "as_of": model.market.as_of,
        **_run(plan),
        "variants": {name: _run(each) for name, each in plan.variants.items()} or None,
        "assumptions": {name: text for each in model_facts(model).values() for name, text in each},
    }
    libraries = ("highspy", "piqp", "numba")
    return framed("pension", plan._record, figures, model.seed, libraries, plan._call)


def result_tables(plan: PensionPlan) -> dict[str, pd.DataFrame]:
    runs = by_prefix(plan)
    found = {
        prefix + name: table
        for prefix, run in runs.items()
        for name in (*TABLES, "fit")
        if (table := getattr(run, name)) is not None
    }
    rows = [{name: getattr(run, name) for name in _HEADLINES} for run in runs.values()]
    return run_tables(runs, rows) | found


def _run(plan: PensionPlan) -> dict[str, Any]:
    funding, fit = plan._funding, plan.fit
    result, programme, gain = funding.result, funding.programme, verdicts.advantage(funding)
    return {
        "name": plan._record.name,
        **{name: getattr(plan, name) for name in _HEADLINES},
        "objective": plan.objective,
        "objective_type": result.objective.type,
        "scenarios": result.setting.tree.scenarios,
        "initial_wealth": result.setting.initial_wealth,
        "expected_wealth": result.expected_wealth(),
        "first_stage": plan.first_stage,
        "limits": limit_records(result),
        "validation": _validation(plan),
        "programme": {
            "status": programme.status,
            "objective": programme.value,
            "solver": programme.route,
            "scenarios": plan.tree.scenarios,
        },
        "comparison": plan.comparison.set_index("strategy").to_dict("index"),
        "advantage": gain
        and {
            name: {"value": value, "interval": ends} for name, (value, *ends) in vars(gain).items()
        },
        "matching_cost": funding.match.cost,
        "frontier": plan.frontier.to_dict("records"),
        "hedge_ratios": plan.hedge_ratios.set_index("strategy").to_dict("index"),
        "stresses": plan.stresses.to_dict("records"),
        "fit": None if fit is None else fit.to_dict("records"),
        "notes": plan.notes,
        "timings": dict(plan.timings),
    }


def _validation(plan: PensionPlan) -> dict[str, Any]:
    funding, fresh = plan._funding, plan._funding.policy.out_of_sample
    wealth, *ends = interval(fresh.means(fresh.wealth[-1]))
    value, *bounds = interval(verdicts.objective_by_batch(funding, fresh))
    return {
        "holds": all(each.verdict != "fails" for each in plan._fresh),
        "expected_wealth": wealth,
        "expected_wealth_interval": ends,
        "objective": {"promised": plan.objective, "value": value, "interval": bounds},
        "limits": fresh_limit_records(funding.result, plan._fresh),
        "scenarios": len(fresh.batch),
        "batches": BATCHES,
        "tolerance": plan._effort.tolerance,
    }
