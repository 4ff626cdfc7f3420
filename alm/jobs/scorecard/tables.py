"""A scorecard's tables. Losses are positive, and are shares of a position of one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.scorecard.setup import yardstick
from scenario_trees.arrays import Floats
from scenario_trees.calibration.scoring.chance import judged, usual_range
from scenario_trees.calibration.scoring.measures import (
    NEGLIGIBLE,
    exceeded,
    known_mean,
    pinball,
    quantile_levels,
    tail_multiples,
)
from scenario_trees.calibration.scoring.scores import ScoredHistory

MOST_MISSES = 3
"""For each model and family."""
Groups = Mapping[tuple[str, ...], Sequence[int]]
"""The places of the portfolios that share a row, by that row's labels."""


def by_family(scores: ScoredHistory) -> Groups:
    groups: dict[tuple[str, ...], list[int]] = {}
    for place in scores.scored:
        groups.setdefault((scores.setup.portfolios[place].family,), []).append(place)
    return groups


def families(scores: ScoredHistory) -> pd.DataFrame:
    return pd.DataFrame(_measures(scores, ("family",), by_family(scores)))


def portfolios(scores: ScoredHistory) -> pd.DataFrame:
    every = scores.setup.portfolios
    groups: Groups = {(every[at].family, every[at].name): [at] for at in scores.scored}
    return pd.DataFrame(_measures(scores, ("family", "portfolio"), groups))


def _measures(
    scores: ScoredHistory, heads: Sequence[str], groups: Groups
) -> Iterator[dict[str, Any]]:
    setup = scores.setup
    pinballs = {
        name: pinball(scores.losses, each.forecast.var, setup.confidences)
        for name, each in scores.models.items()
    }
    base = pinballs[yardstick(setup)]
    base = np.where(base > NEGLIGIBLE * 1e-3, base, np.nan)
    for labels, places in groups.items():
        dates = int((~np.isnan(scores.losses[:, places])).any(axis=1).sum())
        for name, model in scores.models.items():
            real, perfect = model.real.pooled(places), model.perfect.pooled(places)
            columns = {
                "confidence": setup.confidences,
                **_with_range("tail_ratio", real.tail_ratio, perfect.tail_ratio),
                "pinball": pinballs[name][places].mean(axis=0),
                # A mean of ratios, or else the widest spread would decide for its family.
                "pinball_ratio": known_mean((pinballs[name] / base)[places]),
                "breaches": real.breaches.astype(int),
                **_with_range("breach_rate", real.breach_rate, perfect.breach_rate),
            }
            named: dict[str, Any] = dict(zip(heads, labels, strict=True)) | {"model": name}
            named |= {"dates": dates, "forecasts": int(real.count[0])}
            verdict = vars(judged(real, perfect, dates / setup.horizon))
            for row in zip(*columns.values(), strict=True):
                yield named | dict(zip(columns, row, strict=True)) | verdict


def _with_range(name: str, seen: Floats, simulated: Floats) -> dict[str, Floats]:
    low, high = usual_range(simulated)
    return {name: seen, f"{name}_low": low, f"{name}_high": high}


def quantiles(scores: ScoredHistory) -> pd.DataFrame:
    levels, parts = quantile_levels(scores.setup.confidences), []
    for (family,), places in by_family(scores).items():
        for name, model in scores.models.items():
            seen, simulated = (each.pooled(places).coverage for each in (model.real, model.perfect))
            own = {"family": family, "model": name, "level": levels}
            parts.append(pd.DataFrame(own | _with_range("coverage", seen, simulated)))
    return pd.concat(parts, ignore_index=True)


def forecasts(scores: ScoredHistory) -> pd.DataFrame:
    setup, parts = scores.setup, []
    days, levels = pd.DatetimeIndex(setup.history.dates), quantile_levels(setup.confidences)
    for name, model in scores.models.items():
        forecast = model.forecast
        rows, columns = made = np.nonzero(~np.isnan(forecast.mean))
        places, held = (
            np.array(setup.places)[rows],
            [setup.portfolios[at] for at in columns.tolist()],
        )
        own = {"date": days[places], "end": days[places + setup.horizon], "model": name}
        own |= {"family": [e.family for e in held], "portfolio": [e.name for e in held]}
        own |= {"loss": scores.losses[made], "percentile": model.percentiles[made]}
        own["mean_loss"] = forecast.mean[made]
        breached = exceeded(scores.losses, forecast.var)[made]
        multiples = tail_multiples(scores.losses, forecast)[made]
        for at, level in enumerate(setup.confidences):
            own[f"low_{level}"] = forecast.quantiles[made][:, levels.index(round(1 - level, 12))]
            own[f"var_{level}"] = forecast.var[made][:, at]
            own[f"cvar_{level}"] = forecast.cvar[made][:, at]
            own[f"breach_{level}"] = pd.array(breached[:, at], dtype="Int64")
            own[f"multiple_{level}"] = multiples[:, at]
        parts.append(pd.DataFrame(own))
    return pd.concat(parts, ignore_index=True)


def misses(table: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """The worst breaches among `forecasts`, by model and family. One bad spell counts once."""
    breaches, kept = table[table[f"breach_{confidence}"].fillna(0) == 1], list[Any]()
    breaches = breaches.sort_values(f"multiple_{confidence}", ascending=False, kind="stable")
    for _, left in breaches.groupby(["model", "family"]):
        for _ in range(MOST_MISSES):
            if not left.empty:
                kept.append(left.index[0])
                day, end = left["date"].iloc[0], left["end"].iloc[0]
                left = left[(left["date"] >= end) | (left["end"] <= day)]
    found = breaches[breaches.index.isin(kept)]
    by_model = [found[found["model"] == name] for name in table["model"].unique()]
    return pd.concat(by_model, ignore_index=True)


def positions(scores: ScoredHistory) -> pd.DataFrame:
    setup = scores.setup
    rows = [
        (
            pd.Timestamp(setup.history.dates[place]),
            setup.portfolios[at].name,
            zero.name,
            zero.years,
            weight,
        )
        for place, each in zip(setup.places, scores.dates, strict=True)
        for at, weights in (each.held if each else {}).items()
        for zero, weight in weights.items()
    ]
    return pd.DataFrame(rows, columns=["date", "portfolio", "position", "years", "weight"])
