"""A plan as plain data, for `summary.json`."""

import math
import platform
from dataclasses import asdict
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

import alm
from alm import tables
from alm.plan import Plan
from models.assurance.validation import BATCHES, Validation
from models.planning.result import Result

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pyomo", "highspy", "piqp")


def summarise(plan: Plan) -> dict[str, Any]:
    record, tree = plan._record, plan.tree
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": "plan",
        "title": record.title,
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
        "seed": tree.recipe.seed[0] if tree.recipe else (record.study or {}).get("seed", 0),
        "versions": {
            "alm": alm.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
        "input_hashes": dict(record.input_hashes),
        "study": record.study,
    }
    return _plain({key: value for key, value in summary.items() if value is not None})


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
        "promised_expected_wealth": wealth.promised,
        "objective": tables.estimate_record(validation.objective),
        "limits": tables.fresh_limit_records(result, validation),
        "unpaid": [
            {"at": label(each.stage), "probability": each.probability, "mean": each.mean}
            for each in validation.unpaid
        ],
        "scenarios": validation.scenarios,
        "batches": BATCHES,
        **asdict(validation.test),
    }


def _plain(value: Any) -> Any:
    """Only what JSON has: no NumPy types, dates, NaN or infinity."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value
