"""Each issuer's part in a portfolio's risk. All but the marginal figures add up to the whole."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from models.credit_risk.distribution import Distribution, TailRisk
from models.credit_risk.scenarios import Scenarios
from models.progress import Progress
from scenario_trees.arrays import Floats


@dataclass(frozen=True)
class RiskContributions:
    """By row of the exposures. The tails' figures are (tails, rows), and from the mean."""

    expected_loss: Floats
    """From the value without migration."""
    std: Floats
    """The covariance with the portfolio, over the portfolio's standard deviation."""
    standalone_std: Floats
    marginal_std: Floats
    """The portfolio's standard deviation, less what it would be without the row."""
    var: Floats
    """The mean loss near the VaR, scaled to add up to it."""
    shortfall: Floats
    """The mean loss in the portfolio's tail."""


def contributions(
    scenarios: Scenarios,
    distribution: Distribution,
    tails: Sequence[TailRisk],
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> RiskContributions:
    chances, unmigrated = scenarios.probabilities, scenarios.exposures.unmigrated
    weights = np.array(
        [
            chances,
            chances * distribution.losses,
            *map(distribution.near_weights, tails),
            *map(distribution.tail_weights, tails),
        ]
    )

    def add_up(own: Floats, values: Floats) -> Floats:
        losses = unmigrated[:, None] - values
        sums = own @ losses.T
        return np.vstack([np.square(losses, out=losses) @ own[0], sums])

    sums = scenarios.totals(add_up, weights, progress, executor)
    squares, mean, covariance = sums[:3]
    near, beyond = np.split(sums[3:] - mean, 2)
    std, hidden = distribution.std.value, scenarios.hidden_variance
    variance, covariance = (squares - mean**2).clip(0) + hidden, covariance + hidden
    without = np.sqrt((std**2 - 2 * covariance + variance).clip(0))
    gap = np.array([tail.var.value for tail in tails]) - near.sum(axis=1)
    sizes = np.abs(near).sum(axis=1)
    near += np.abs(near) * np.divide(gap, sizes, out=np.zeros_like(gap), where=sizes > 0)[:, None]
    return RiskContributions(
        mean, covariance / (std or 1), np.sqrt(variance), std - without, near, beyond
    )
