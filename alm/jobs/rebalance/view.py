"""A rebalancing as its report and the console see it: the solution, its tables and its words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.jobs.rebalance.totals import TradeTotals
from alm.output.formats import basis_points, decimals, number, percent
from alm.record import Background, Facts
from alm.wording import level_words
from models.objectives.base import Objective
from models.programme.dealing import KEYS
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats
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
    totals: TradeTotals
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
        shown = self.book.first.map.held & ~self.book.periods[0].tree.by_notional
        pairs = dict.fromkeys(map(tuple, np.column_stack(mandate.bounds)[shown].tolist()))
        bounds = "; or ".join(f"{low:g} to {high:g}" for low, high in list(pairs)[:6])
        limits = [f"{each.name} {level_words(each)}" for each in mandate.levels]
        kept = mandate.budget.total - self.book.terms.cash
        worst = f", under the worst of {', '.join(agencies)}" * (len(agencies) > 1)
        return [
            ("Objective", self.goal.describe() + worst),
            ("Weights", f"{bounds}{'; ...' * (len(pairs) > 6)} times the current position"),
            *self._new_bonds(),
            ("Kept as it is", f"the {mandate.budget.words}, {kept:,.2f}" + self._flow()),
            ("Limits", "; ".join(limits) or "none"),
            ("Dealing costs", self._rates()),
            *self._sizes(),
        ]

    def turnover_words(self) -> str:
        """What is traded, and what that costs."""
        totals, value = self.totals, self.book.first.value
        words = (
            f"Turnover is {percent(totals.turnover, 1)}: the trades sell "
            f"{percent(totals.sold / value, 1)} of the positions' value and buy "
            f"{percent(totals.bought / value, 1)}."
        )
        if not self.book.terms.costs_given:
            return f"{words} Dealing costs are not counted."
        costs = totals.transaction_costs
        return (
            f"{words} Dealing costs {self.money(costs)}, or {basis_points(costs / value)} of that "
            "value, and the figures after trading count it as a loss."
        )

    def background(self) -> Background:
        (agency, first), *others = self.book.tables.items()
        proof = "proved" if self.status == "optimal" else "not proved"
        method = f"{proof} the best on these scenarios; found by {self.choice.route}"
        sizes = [
            counted(int(first.map.held.sum()), "position"),
            counted(len(first.table), "scenario"),
        ]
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

    def _flow(self) -> str:
        terms = self.book.terms
        side = "plus an inflow" if terms.cash > 0 else "less an outflow"
        flow = f", {side} of {abs(terms.cash):,.2f}"
        return flow * bool(terms.cash) + ", less dealing costs" * terms.self_financing

    def _rates(self) -> str:
        if not self.book.terms.costs_given:
            return "not counted"
        return f"{_span(self.book.terms.rates, basis_points)} of the value traded"

    def _sizes(self) -> Facts:
        dealing, names = self.book.terms.dealing, ("Least position", "Least trade", "Lot")
        sizes = zip(names, (getattr(dealing, key) for key in KEYS), strict=True) if dealing else ()
        return [(name, f"{_span(par, self.money)} of par") for name, par in sizes if par.any()]

    def _new_bonds(self) -> Facts:
        if (new := self.mandate.new_bonds) is None:
            return []
        count = int((new.upper > 0).sum())
        words = f"{count:,} may be bought, by default for up to {percent(new.share)} of the fund"
        return [("Bonds that are not held", f"{words} in each issuer")]


def _span(values: Floats, shown: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(map(shown, (values.min(), values.max()))))


def measure_name(measure: str) -> str:
    kind, _, level = measure.rpartition("_")
    if kind in _WORDS:
        return f"{float(level) * 100:g}% {_WORDS[kind]}"
    return _PLAIN.get(measure, measure.replace("_", " ").capitalize())
