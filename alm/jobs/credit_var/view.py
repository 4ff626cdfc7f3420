"""A credit VaR run as its report and the console see it: its measures, and amounts as text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.output.formats import day, decimals, number
from alm.record import Background
from models.credit_risk.distribution import Distribution, TailRisk
from models.credit_risk.scenarios import Scenarios
from scenario_trees.words import counted


@dataclass(frozen=True, eq=False)
class RiskView:
    scenarios: Scenarios
    distribution: Distribution
    tails: Sequence[TailRisk]
    measures: pd.DataFrame
    contributions: Callable[[str], pd.DataFrame]
    initial_value: float
    no_migration_value: float
    mean: float
    std: float
    expected_loss: float
    seed: int

    @property
    def leading(self) -> TailRisk:
        """The tail that the report speaks of: 99% if it was measured, or else the nearest."""
        return min(self.tails, key=lambda tail: abs(np.log((1 - tail.confidence) / 0.01)))

    @property
    def signed(self) -> bool:
        """Whether the portfolio has swaps or short positions."""
        exposures = self.scenarios.exposures
        return bool(exposures.par.min() < 0 or any(e.by_notional for e in exposures.bonds))

    @cached_property
    def size(self) -> float:
        """What amounts are rounded for. The net value of a hedged book says nothing of that."""
        gross = float(np.abs(self.scenarios.exposures.par).sum()) if self.signed else 0.0
        return max(abs(self.initial_value), gross)

    def money(self, amount: float) -> str:
        return number(amount, decimals(self.size))

    def ranked(self, by: str) -> pd.DataFrame:
        """The contributions, largest first by `part`: that in the leading expected shortfall."""
        table = self.contributions(by)
        table["part"] = table[f"expected_shortfall_{self.leading.confidence}"]
        return (
            table if by == "rating" else table.sort_values("part", ascending=False, kind="stable")
        )

    def background(self) -> Background:
        found = self.scenarios
        exposures, count = found.exposures, len(found.values)
        how = "of equal weight" if found.shift is None else "weighted by importance sampling"
        method = "Method", f"{count:,} simulated scenarios, {how}; seed {self.seed}"
        if not found.sampled:
            method = "Method", f"all {count:,} combinations of ratings, each with its chance"
        swaps = sum(each.by_notional for each in exposures.bonds)
        held = (
            counted(len(exposures.bonds) - swaps, "bond"),
            *[counted(swaps, "swap")] * bool(swaps),
        )
        sizes = *held, counted(count, "scenario")
        return Background(
            exposures.generator.market.as_of,
            (f"Horizon {day(exposures.horizon)}", *sizes),
            {"The model": [*exposures.facts(), method]},
            method,
            seed=self.seed,
            libraries=("numba",),
            scale=self.size,
            assets=exposures.universe.assets,
        )
