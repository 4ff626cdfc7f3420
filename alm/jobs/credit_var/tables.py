"""A credit VaR run's figures as DataFrames."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from models.credit_risk.contributions import RiskContributions
from models.credit_risk.distribution import Distribution, Interval, TailRisk
from scenario_trees.generation.streaming.exposures import CASH, Exposures
from scenario_trees.market.ratings import GOVERNMENT

NO_SECTOR = "not given"
_LEVELS = np.concatenate([np.arange(1, 10) / 10_000, np.arange(1, 1000) / 1000])


def measures(
    distribution: Distribution, tails: Sequence[TailRisk], bases: Mapping[str, float]
) -> pd.DataFrame:
    """`bases` are the known amounts that losses are also measured from."""
    mean, std, none = distribution.mean, distribution.std.value, np.nan
    rows: list[tuple[str, float, str, Interval, float]] = [
        ("mean", none, "", mean, none),
        ("std", none, "", distribution.std, none),
        *(("expected_loss", none, name, mean * -1 + base, none) for name, base in bases.items()),
    ]
    for tail in tails:
        score = float(ndtri(tail.confidence))
        beyond = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / (1 - tail.confidence)
        for measure, centred, fixed, normal in (
            ("credit_var", tail.var, tail.fixed_var, score * std),
            ("expected_shortfall", tail.shortfall, tail.fixed_shortfall, beyond * std),
        ):
            rows.append((measure, tail.confidence, "mean", centred, normal))
            for name, base in bases.items():
                gap = base - mean.value
                rows.append((measure, tail.confidence, name, fixed + gap, normal + gap))
    return pd.DataFrame(
        [(*labels, each.value, each.low, each.high, normal) for *labels, each, normal in rows],
        columns=["measure", "confidence", "measured_from", "value", "low", "high", "normal"],
    )


def quantiles(distribution: Distribution) -> pd.DataFrame:
    values = distribution.mean.value - distribution.quantile(1 - _LEVELS)
    return pd.DataFrame({"probability": _LEVELS, "value": values})


def parts(
    exposures: Exposures, found: RiskContributions, tails: Sequence[TailRisk], by: str
) -> pd.DataFrame:
    """Ratings run from best to worst. Issuers and sectors run from the most in the far tail."""
    rows = exposures.rows
    table = {
        "issuer": [row.name for row in rows],
        "rating": [row.rating for row in rows],
        "sector": [row.sector or ("swaps" if row.by_notional else NO_SECTOR) for row in rows],
        "exposure": exposures.opening,
        "expected_loss": found.expected_loss,
        "std": found.std,
    }
    for tail, var, shortfall in zip(tails, found.var, found.shortfall, strict=True):
        table[f"credit_var_{tail.confidence}"] = var
        table[f"expected_shortfall_{tail.confidence}"] = shortfall
    issuers = pd.DataFrame(table)
    far = issuers.columns[-1]
    if by == "issuer":
        issuers = issuers.assign(
            standalone_std=found.standalone_std, marginal_std=found.marginal_std
        )
        if exposures.generator.cycle:
            issuers["default_probability"] = exposures.default_chances_by_row()
        if any(row.listed_as for row in rows):
            issuers["listed_as"] = [row.listed_as for row in rows]
        return issuers.sort_values(far, ascending=False, kind="stable", ignore_index=True)
    groups = issuers.groupby(by).sum(numeric_only=True)
    if by == "sector":
        return groups.sort_values(far, ascending=False, kind="stable").reset_index()
    order = dict.fromkeys([GOVERNMENT, *exposures.universe.scale, CASH])
    return groups.loc[[name for name in order if name in groups.index]].reset_index()
