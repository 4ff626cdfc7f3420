"""Whether a limit holds out of sample, given the uncertainty of what was found there."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from models.limits.conditions import Condition, RiskCondition
from models.planning.result import LimitStatus
from scenario_trees.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """An out-of-sample `value` with its 95% interval, beside the in-sample one."""

    in_sample: float
    value: float
    low: float
    high: float

    def converted(self, convert: Callable[[float], float]) -> "Estimate":
        low, high = sorted((convert(self.low), convert(self.high)))
        return Estimate(convert(self.in_sample), convert(self.value), low, high)


@dataclass(frozen=True)
class LimitTest:
    """`verdict` is "holds", "fails", or "unclear" if the interval allows both."""

    condition: Condition
    estimate: Estimate
    verdict: str

    @classmethod
    def of_risk(cls, condition: Condition, found: Estimate, margin: float) -> "LimitTest":
        """`found`, and the `margin` allowed beyond the bound, are in the solver's units."""
        bound = condition.bound(condition.level)
        verdict = "holds" if found.high <= bound + margin else "unclear"
        if found.value > bound + margin and found.low > bound:
            verdict = "fails"
        return cls(condition, found.converted(condition.level_of), verdict)

    @classmethod
    def of_nodes(cls, status: LimitStatus, worst: float) -> "LimitTest":
        """For a limit that must hold at every node, from its `worst` value at any."""
        condition = status.condition
        kept = condition.bound(worst) <= condition.bound(condition.level) + 1e-5
        estimate = Estimate(status.value, worst, worst, worst)
        return cls(condition, estimate, "holds" if kept else "fails")


def interval(by_batch: Floats) -> tuple[float, float, float]:
    """The mean and its 95% interval. Batches are independent, so that is Student's."""
    mean, count = float(by_batch.mean()), len(by_batch)
    half = float(stdtrit(count - 1, 0.975) * by_batch.std(ddof=1) / np.sqrt(count))
    return mean, mean - half, mean + half


def limit_notes(limits: Sequence[LimitTest], remedy: str, paths: str) -> Iterator[str]:
    """`remedy` is the advice for a risk limit that fails. `paths` names the out-of-sample paths."""
    for each in limits:
        words, found = each.condition.words, each.estimate
        figures = f"{words(found.value)}, against a limit of {words(each.condition.level)}"
        if each.verdict == "fails":
            advice = f" {remedy}" * isinstance(each.condition, RiskCondition)
            yield f"Warning: {each.condition.name} fails out of sample: {figures}.{advice}"
        elif each.verdict == "unclear":
            yield (
                f"Out of sample {each.condition.name} is {figures}, but could be from "
                f"{words(found.low)} to {words(found.high)}. More {paths} would settle it."
            )
