"""A rebalancing as its report and the console see it: the solution, its tables and its words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.output.formats import decimals, number, percent
from alm.record import Background, Facts
from alm.wording import level_words
from models.objectives.base import Objective
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.words import counted

_WORDS = {"var": "VaR", "cvar": "CVaR", "credit_var": "credit VaR"}
_PLAIN = {"std": "Standard deviation", "value_today": "Initial value"}


@dataclass(frozen=True, eq=False)
class RebalanceView:
    book: Rebalancer
    goal: Objective
    mandate: Mandate
    choice: Choice
    levels: Sequence[float]
    status: str
    objective: float
    positions: pd.DataFrame
    comparison: pd.DataFrame
    limits: pd.DataFrame
    seed: int

    @property
    def tested(self) -> bool:
        """Whether there are out-of-sample figures."""
        return self.comparison["sample"].iloc[-1] == "out-of-sample"

    @property
    def best(self) -> pd.DataFrame:
        """The rows of `comparison` to rely on: the out-of-sample ones, if there are any."""
        return self.comparison[self.comparison["sample"] == self.comparison["sample"].iloc[-1]]

    def money(self, amount: float, signed: bool = False) -> str:
        return number(amount, decimals(self.book.scale), signed)

    def figure(self, measure: str, amount: float) -> str:
        """Money, unless it is an objective that is a share of a benchmark."""
        share = measure == "objective" and not self.goal.in_money
        return percent(amount, 3) if share else self.money(amount)

    def rules(self) -> Facts:
        mandate, agencies = self.mandate, list(self.book.tables)
        ends = np.column_stack([mandate.lower, mandate.upper])
        pairs = dict.fromkeys(map(tuple, ends[~self.book.periods[0].tree.by_notional].tolist()))
        bounds = "; or ".join(f"{low:g} to {high:g}" for low, high in list(pairs)[:6])
        limits = [f"{each.name} {level_words(each)}" for each in mandate.levels]
        worst = f", under the worst of {', '.join(agencies)}" * (len(agencies) > 1)
        return [
            ("Objective", self.goal.describe() + worst),
            ("Weights", f"{bounds}{'; ...' * (len(pairs) > 6)} times the current position"),
            ("Kept as it is", f"the {mandate.kept_words}, {mandate.kept.sum():,.2f}"),
            ("Limits", "; ".join(limits) or "none"),
            ("Dealing costs", "not counted"),
        ]

    def background(self) -> Background:
        (agency, first), *others = self.book.tables.items()
        proof = "proved" if self.status == "optimal" else "not proved"
        method = f"{proof} the best on these scenarios; found by {self.choice.route}"
        sizes = [counted(len(first.names), "position"), counted(len(first.table), "scenario")]
        return Background(
            None,
            sizes + [f"{len(others) + 1} agencies"] * bool(others),
            {"The rules": self.rules(), f"The model: {agency}".rstrip(": "): first.facts},
            ("Solution", f"{self.status}: {method}"),
            seed=self.seed,
            libraries=("numba", "highspy"),
            scale=self.book.scale,
            alternatives={name: table.facts for name, table in others},
            assets=first.implied,
        )


def measure_name(measure: str) -> str:
    kind, _, level = measure.rpartition("_")
    if kind in _WORDS:
        return f"{float(level) * 100:g}% {_WORDS[kind]}"
    return _PLAIN.get(measure, measure.replace("_", " ").capitalize())
