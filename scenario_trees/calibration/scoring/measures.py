"""How well forecasts of losses covered the losses that followed. Losses are positive.

An outcome that is NaN is not scored. Every measure is over the first axis, which is the dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats

LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
"""The quantiles whose coverage is always measured."""
NEGLIGIBLE = 1e-6
"""A hundredth of a basis point. It is no breach, and no forecast's tail counts as shorter."""


def quantile_levels(confidences: Sequence[float]) -> list[float]:
    """Those of a `Prediction`: both ends of each confidence, and `LEVELS`."""
    return sorted({*LEVELS, *confidences, *(round(1 - each, 12) for each in confidences)})


@dataclass(frozen=True, eq=False)
class Prediction:
    """Of losses. `quantiles` have a last axis by level, and `var` and `cvar` by confidence."""

    mean: Floats
    quantiles: Floats
    var: Floats
    cvar: Floats


def predicted(losses: Floats, confidences: Sequence[float]) -> Prediction:
    """From (scenarios, portfolios) losses that are equally likely."""
    ordered = np.sort(losses, axis=0)

    def at(levels: Sequence[float]) -> Floats:
        return ordered[np.ceil(np.array(levels) * len(losses) - 1e-9).astype(int) - 1].T

    var = at(confidences)
    beyond = [np.maximum(losses - each, 0).mean(axis=0) for each in var.T]
    cvar = var + np.transpose(beyond) / (1 - np.array(confidences))
    return Prediction(losses.mean(axis=0), at(quantile_levels(confidences)), var, cvar)


def tail_multiples(losses: Floats, forecast: Prediction) -> Floats:
    """(loss - forecast mean) / (forecast CVaR - forecast mean), with a last axis by confidence."""
    mean = forecast.mean[..., None]
    return (losses[..., None] - mean) / np.maximum(forecast.cvar - mean, NEGLIGIBLE)


def tail_ratio(multiples: Floats, confidences: Sequence[float]) -> Floats:
    """R: the mean of the largest 1 - confidence of the `tail_multiples`. The right value is 1.

    As in a CVaR, the outcome on the boundary counts in part.
    """
    largest = -np.sort(-multiples, axis=0)  # NaN stays last.
    share = (~np.isnan(largest)).sum(axis=0) * (1 - np.array(confidences))
    ranks = np.arange(len(largest)).reshape(-1, *[1] * share.ndim)
    return _over((np.clip(share - ranks, 0, 1) * np.nan_to_num(largest)).sum(axis=0), share)


def exceeded(losses: Floats, thresholds: Floats) -> Floats:
    """1 where a loss passed each of its `thresholds`, 0 where not, and NaN where it is unknown."""
    gap = losses[..., None] - thresholds
    return np.where(np.isnan(gap), np.nan, gap > NEGLIGIBLE)


def pinball(losses: Floats, var: Floats, confidences: Sequence[float]) -> Floats:
    """The mean quantile loss. It is least for the true VaR, so a wider forecast does not win."""
    gap, levels = losses[..., None] - var, np.array(confidences)
    return known_mean(np.maximum(levels * gap, (levels - 1) * gap))


def known_mean(values: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    """Of those that are not NaN, or NaN if all are."""
    return _over(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def _over(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


@dataclass(frozen=True, eq=False)
class Tally:
    """What a run of forecasts came to. The last axes are by portfolio, then confidence or level."""

    count: Floats
    tail_ratio: Floats
    breaches: Floats
    above: Floats
    """How many losses passed each of the `quantile_levels`."""

    @classmethod
    def of(cls, losses: Floats, forecast: Prediction, confidences: Sequence[float]) -> "Tally":
        return cls(
            (~np.isnan(losses)).sum(axis=0)[..., None].astype(float),
            tail_ratio(tail_multiples(losses, forecast), confidences),
            np.nansum(exceeded(losses, forecast.var), axis=0),
            np.nansum(exceeded(losses, forecast.quantiles), axis=0),
        )

    def pooled(self, portfolios: Sequence[int]) -> "Tally":
        """Counts add up, and R is the mean of the portfolios'. Their axis goes."""
        count, ratio, breaches, above = (e[..., portfolios, :] for e in vars(self).values())
        return Tally(count.sum(-2), ratio.mean(-2), breaches.sum(-2), above.sum(-2))

    @property
    def breach_rate(self) -> Floats:
        return self.breaches / self.count

    @property
    def coverage(self) -> Floats:
        """The share of losses at or below each quantile."""
        return 1 - self.above / self.count
