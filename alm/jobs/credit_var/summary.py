"""What a credit VaR run saves: its summary and its tables."""

from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.credit_var.result import CreditVaR
from alm.output.folder import by_prefix, run_tables
from alm.output.provenance import FORMAT_VERSION, framed

_FAR = np.arange(1, 10)
_LEVELS = np.concatenate([_FAR / 10_000, np.arange(1, 1000) / 1000])


def summarise(risk: CreditVaR) -> dict[str, Any]:
    exposures = risk._scenarios.exposures
    figures = {
        "as_of": exposures.generator.market.as_of,
        **_run(risk),
        "variants": {name: _variant(each) for name, each in risk.variants.items()} or None,
        "assumptions": dict(exposures.facts()),
    }
    return framed("credit-var", risk._record, figures, risk.seed, ("numba",), risk._call)


def result_tables(risk: CreditVaR) -> dict[str, pd.DataFrame]:
    runs = by_prefix(risk)
    rows = [
        _moments(run)
        | {f"credit_var_{at}": each for at, each in run.credit_var.items()}
        | {f"expected_shortfall_{at}": each for at, each in run.expected_shortfall.items()}
        for run in runs.values()
    ]
    tables = run_tables(runs, rows)
    for prefix, run in runs.items():
        tables[f"{prefix}measures"] = run.measures
        tables |= {f"{prefix}{by}s": run.contributions(by) for by in ("issuer", "rating", "sector")}
        values = run.mean - run._distribution.quantile(1 - _LEVELS)
        tables[f"{prefix}quantiles"] = pd.DataFrame({"probability": _LEVELS, "value": values})
    return tables


def _moments(risk: CreditVaR) -> dict[str, float]:
    names = ("initial_value", "no_migration_value", "mean", "std", "expected_loss")
    return {name: getattr(risk, name) for name in names}


def _variant(risk: CreditVaR) -> dict[str, Any]:
    """One that was made in Python and set `beside` another has a call of its own."""
    call = {"format_version": FORMAT_VERSION, "call": risk._call.plain()} if risk._call else {}
    return _run(risk) | call


def _run(risk: CreditVaR) -> dict[str, Any]:
    found = risk._scenarios
    return {
        "name": risk._record.name,
        "status": "simulated" if found.sampled else "exact",
        "horizon": found.exposures.horizon,
        "mode": found.exposures.valuation.mode,
        "scenarios": len(found.values),
        "importance_sampling": found.shift is not None,
        **_moments(risk),
        "credit_var": risk.credit_var,
        "expected_shortfall": risk.expected_shortfall,
        "measures": risk.measures.to_dict("records"),
        "notes": risk.notes,
        "timings": dict(risk.timings),
    }
