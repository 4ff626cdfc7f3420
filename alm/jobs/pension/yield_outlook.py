"""Where the fat-tailed model takes long yields by a scheme's horizon, beside the forward curve."""

from dataclasses import dataclass

import numpy as np

from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.rates import RateFactors
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import RATE
from scenario_trees.pension.model import PensionModel

_TENOR, _NINE_IN_TEN = 20.0, 1.645
_FURTHEST = 0.02
"""From the forward yield. A mean that is further off decides the result, and gets a warning."""


@dataclass(frozen=True)
class YieldOutlook:
    """Of the 20-year zero yield, continuously compounded, after `years`."""

    years: int
    forward: float
    mean: float
    deviation: float
    neutral_premium: float
    """The term premium that would make the mean the forward yield."""

    @classmethod
    def of(cls, model: PensionModel) -> "YieldOutlook | None":
        """None under any other model, or if rates do not move."""
        core, years = fat_tailed_in(model.source.sheet.model), model.source.dates[-1]
        if core is None or not core.rates.yield_volatility(_TENOR):
            return None
        rates, tenor = core.rates, np.array([_TENOR])
        reach, a = rates.loadings(tenor)[:, 0] / _TENOR, rates.reversion
        forward = float(-core.log_forward(RATE, years, tenor)[0] / _TENOR)
        centre = float(-rates.log_price(years, tenor)[0] / _TENOR)
        # A factor's drift is in proportion to log(1 + premium).
        unit = RateFactors(rates.curve, a, rates.covariance, np.e - 1, False)
        moved, per_unit = (float(e.expected(years, 0 * a) @ reach) for e in (rates, unit))
        deviation = np.sqrt(reach @ (rates.covariance * loading(a[:, None] + a, years)) @ reach)
        neutral = np.expm1((forward - centre) / per_unit) if per_unit < 0 else np.nan
        return cls(years, forward, centre + moved, float(deviation), float(neutral))

    def fact(self) -> tuple[str, str]:
        low, high = (self.mean + side * _NINE_IN_TEN * self.deviation for side in (-1, 1))
        return (
            f"20-year yield at {self.years}y",
            f"{self.mean:.1%} on average, against a forward of {self.forward:.1%}; from {low:.1%} "
            f"to {high:.1%} nine times in ten",
        )

    def warnings(self) -> list[str]:
        if abs(gap := self.mean - self.forward) < _FURTHEST:
            return []
        effect = (
            "Convexity causes that, and it flatters a scheme that is not fully hedged."
            if gap > 0
            else "The term premium causes that, and it counts against a scheme that is not hedged."
        )
        remedy = (
            f" A market.fat_tailed.term_premium of {self.neutral_premium:.1%} would close the gap."
        )
        return [
            f"Warning: after {self.years} years the 20-year yield averages {self.mean:.1%}, "
            f"against a forward of {self.forward:.1%}. {effect}"
            + remedy
            * (self.neutral_premium < 0.1)
        ]
