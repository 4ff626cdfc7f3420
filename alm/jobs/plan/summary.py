"""One plan's figures, for summary.json and runs.csv."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from alm.jobs import ledger_tables
from alm.jobs.plan.outcomes import expected_return
from alm.jobs.plan.view import PlanView
from models.planning.result import Result
from models.validation.limit_tests import BATCHES
from models.validation.scoring import Validation


def figures(plan: PlanView, first_stage: dict[str, float]) -> dict[str, Any]:
    result, validation = plan.result, plan.validation
    return {
        **ledger_tables.programme_figures(result),
        "gap": result.gap,
        "solver": result.route,
        "scenarios": plan.tree.scenarios,
        "first_stage": first_stage,
        "limits": ledger_tables.limit_records(result),
        **({} if validation is None else {"validation": _validation(result, validation)}),
    }


def headline(plan: PlanView) -> pd.DataFrame:
    tested = plan.validation.expected_wealth.value if plan.validation else float("nan")
    row = ledger_tables.programme_figures(plan.result)
    row |= {"expected_return": expected_return(plan).whole, "fresh_expected_wealth": tested}
    return pd.DataFrame([row | {"out_of_sample_expected_wealth": tested}])


def _validation(result: Result, validation: Validation) -> dict[str, Any]:
    wealth, label = validation.expected_wealth, result.setting.tree.label
    return {
        **ledger_tables.validation_record(result, wealth, validation.objective, validation.limits),
        "unpaid": [
            {"at": label(each.stage), "probability": each.probability, "mean": each.mean}
            for each in validation.unpaid
        ],
        "scenarios": validation.scenarios,
        "batches": BATCHES,
        **asdict(validation.test),
    }
