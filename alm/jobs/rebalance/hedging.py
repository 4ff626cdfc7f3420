"""Hot spots, best hedges and trade risk profiles, as DataFrames."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from models.credit_risk.distribution import Distribution
from models.objectives.base import Objective
from models.objectives.losses import MinDeviation, MinRegret, MinShortfall
from models.rebalancing import hedges
from models.rebalancing.accounts import Outcome, adds_costs
from models.rebalancing.bounds import Bounds, checked_pair
from models.rebalancing.rebalancer import Rebalancer
from models.risk import check_confidence, cvar, value_at_risk
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_count

_NAMES = {
    "var": "{} VaR",
    "cvar": "{} CVaR",
    "std": "standard deviation",
    "mad": "mean absolute deviation",
    "expected-loss": "expected loss",
    "objective": "objective",
}


class Hedging:
    """The current portfolio under the first agency, and one measure of its risk.

    A hedge's dealing cost is a loss in every scenario. A measure from the mean has it added.
    """

    def __init__(
        self,
        book: Rebalancer,
        goal: Objective,
        measure: str | Callable[[Floats, Floats], float],
        confidence: float,
        bounds: Bounds,
    ) -> None:
        check_confidence(confidence)
        self._table, self._confidence = book.first, confidence
        self.bounds, self._measure, self._goal = checked_pair("bounds", bounds), measure, goal
        if self.bounds[0] == self.bounds[1]:
            raise InputError("A hedge's bounds must differ.")
        if not callable(measure):
            check_choice("measure", measure, _NAMES)
        risk = isinstance(goal, MinRegret | MinDeviation | MinShortfall)
        if measure == "objective" and (not risk or vars(goal).get("tau")):
            raise InputError('This objective is not a measure of risk. Use "var" or "cvar".')
        words = "risk" if callable(measure) else _NAMES[measure]
        self.name = words.format(f"{confidence * 100:g}%")
        self._current, self._charges = book.outcomes(book.first.current)[0], book.terms.charges
        self._held = [*compress(book.first.map.names, book.first.map.held)]
        self._profiles: dict[int, hedges.Profile] = {}

    def hot_spots(self, count: int) -> pd.DataFrame:
        """Ranked by their part in the CVaR, which sampling blurs less than that in the VaR."""
        check_count("count", count, 0)
        table, current = self._table, self._current
        whole = Distribution(-current.losses, current.probabilities, sampled=False)
        tail, expected = (
            table.map.total(chances @ table.table * table.current)[: len(self._held)]
            for chances in (whole.tail_weights(whole.tail(self._confidence)), table.probabilities)
        )
        risk, rows = self.risk(current.losses), []
        for place in np.argsort(-tail, kind="stable")[:count].tolist():
            found = self._profile(place)
            shares = (each[place] / (each.sum() or np.nan) for each in (expected, tail))
            saved = 1 - found.least / risk if risk > 0 else np.nan
            at_bound = found.best in self.bounds
            figures = found.best, found.smoothed_best, at_bound, risk, found.least, saved
            rows.append((self._held[place], *shares, *figures))
        heads = ["position", "expected_loss_share", "cvar_share", "best_hedge", "smoothed_hedge"]
        return pd.DataFrame(
            rows, columns=[*heads, "at_bound", "risk_today", "risk_hedged", "reduction"]
        )

    def profile(self, position: str) -> pd.DataFrame:
        position = self._table.position_called(position)
        check_choice("position", position, self._held)
        found = self._profile(self._held.index(position))
        return pd.DataFrame(
            {"weight": found.weights, "exact": found.exact, "smoothed": found.smoothed}
        )

    def profiles(self, positions: Iterable[str]) -> pd.DataFrame:
        heads = ["position", "weight", "exact", "smoothed"]
        found = [self.profile(name).assign(position=name) for name in positions]
        return pd.concat(found)[heads] if found else pd.DataFrame(columns=heads)

    def risk(self, losses: Floats, costs: float = 0.0) -> float:
        """`losses` are before the dealing `costs`."""
        added = self._measure in ("std", "mad") or (
            self._measure == "objective" and adds_costs(self._goal)
        )
        return self._measured(losses + costs if costs else losses) + costs * added

    def _measured(self, losses: Floats) -> float:
        outcome: Outcome = replace(self._current, losses=losses)
        chances, measure = outcome.probabilities, self._measure
        if callable(measure):
            return float(measure(losses, chances))
        if measure == "var":
            return value_at_risk(losses, chances, self._confidence)
        if measure == "std":
            return float(chances @ (losses - outcome.expected_loss) ** 2) ** 0.5
        if measure == "expected-loss":
            return outcome.expected_loss
        if measure == "cvar":
            return cvar(losses, chances, self._confidence)
        if measure == "mad":
            return float(chances @ np.abs(losses - outcome.expected_loss))
        return outcome.cost(self._goal)

    def _profile(self, place: int) -> hedges.Profile:
        if place not in self._profiles:
            columns = np.flatnonzero((self._table.map.of == place) * self._table.current)
            own, charge = self._table.table[:, columns].sum(axis=1), self._charges[columns].sum()
            rest, (low, high) = self._current.losses - own, self.bounds

            def risk(weight: float) -> float:
                return self.risk(rest + weight * own, charge * abs(weight - 1))

            if self._measure == "var":
                # On each side of the current weight, the cost is one more line in it.
                sides = [(low, min(high, 1), -charge), (max(low, 1), high, charge)]
                found = [
                    hedges.best_for_var(
                        self._confidence,
                        self._current.probabilities,
                        rest - slope,
                        own + slope,
                        a,
                        b,
                    )
                    for a, b, slope in (sides if charge else [(low, high, 0.0)])
                    if a < b
                ]
                best = min(found, key=lambda weight: (risk(weight), abs(weight - 1)))
            else:
                search = hedges.best_on_grid if callable(self._measure) else hedges.best_convex
                best = search(risk, low, high)
            self._profiles[place] = hedges.profile(risk, low, high, best)
        return self._profiles[place]
