"""The result of a rebalancing: the weights, the trades, and what they change."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alm.calls import Call
from alm.jobs.rebalance import notes, tables
from alm.jobs.rebalance.hedging import Hedging
from alm.record import RunRecord
from models.objectives.base import Objective
from models.rebalancing.lots import programme_of
from models.rebalancing.mandate import Bounds, Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats, Ints
from scenario_trees.words import warning_lines

Measure = str | Callable[[Floats, Floats], float]


@dataclass(frozen=True)
class Findings:
    """What was worked out beside the weights."""

    lots: Ints | None = None
    sweep: pd.DataFrame | None = None
    frontier: pd.DataFrame | None = None
    gap: float = 0.0
    """The most by which a point of those two may miss its optimum, in money."""


@dataclass(frozen=True, eq=False, repr=False)
class Rebalancing:
    """Every figure is recomputed from the weights, outside the solver. Amounts are money."""

    _book: Rebalancer
    _goal: Objective
    _mandate: Mandate
    _choice: Choice
    _levels: tuple[float, ...]
    _found: Findings
    seed: int
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Rebalancing"))
    _hedging: dict[str, Any] = field(default_factory=dict)
    """The best hedges last asked for, which are those that are reported."""
    _call: Call | None = None
    """How it was asked for, if that was from Python."""

    def __repr__(self) -> str:
        warnings = warning_lines(self.notes)
        return f"<Rebalancing, {self.status}: objective {self.objective:,.8g}>{warnings}"

    @property
    def status(self) -> str:
        """ "optimal" where that was proved, and otherwise "feasible"."""
        return "optimal" if self._book.proved(self._choice.gap) else "feasible"

    @property
    def objective(self) -> float:
        return self._book.reported(self._goal, self._choice.cost)

    @property
    def weights(self) -> dict[str, float]:
        """Multiples of today's positions, by name."""
        return dict(zip(self._book.first.names, self._choice.weights.tolist(), strict=True))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Every repair, assumption and warning. Warnings begin with "Warning:" and come first."""
        return notes.notes(self._book, self._goal, self._mandate, self._choice, self._found.gap)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Every position's weight, and its value today before and after."""
        return tables.positions(self._book.first, self._choice.weights, self._found.lots)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """What to buy and (where `trade` is negative) to sell: bonds, where they are known."""
        return tables.trades(self._book.first, self._choice.weights)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Each measure before and after, on the optimiser's scenarios and on fresh ones."""
        weights = np.ones(len(self._choice.weights)), self._choice.weights
        return tables.comparison(self._book, self._goal, weights, self._levels)

    @property
    def limits(self) -> pd.DataFrame:
        return tables.limits(self._mandate, self._choice.weights)

    @property
    def sweep(self) -> pd.DataFrame | None:
        """The best portfolio at each of `thresholds`, if there were any."""
        return self._found.sweep

    @property
    def frontier(self) -> pd.DataFrame | None:
        return self._found.frontier

    @cached_property
    def model(self) -> Any:
        """The programme as a Pyomo model, built when it is first asked for.

        The model minimises `cost`, in shares of initial wealth. Its expression `objective` is in
        the units that are reported here. Every scenario has its own rows, so a large one is slow to
        build. Changing it changes nothing in this result. For `MeanVaR` it is the exact MIP, even
        if annealing found the answer, and its `cost` is in units that suit the solver.

        Raises
        ------
        InputError
            If that MIP would have more than 3,000 distinct scenarios.
        """
        from models.planning.pyomo_view import model_of

        return model_of(*programme_of(self._book, self._goal, self._mandate))

    @property
    def variants(self) -> Mapping[str, Any]:
        return self._record.variants

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        from alm.jobs.rebalance.summary import summarise

        return summarise(self)

    def hedges(
        self,
        count: int = 10,
        *,
        measure: Measure = "var",
        confidence: float = 0.99,
        bounds: Bounds = (-10, 10),
    ) -> pd.DataFrame:
        """The `count` hot spots of today's portfolio, each with its best hedge within `bounds`.

        `measure` is "var", "cvar", "std", "mad", "expected-loss" or "objective"; or a function of
        losses and their probabilities. With several agencies, this is under the first.
        """
        hedging = Hedging(self._book, self._goal, measure, confidence, bounds)
        self._hedging.update(terms=hedging, table=hedging.hot_spots(count))
        return self._hedging["table"]

    def profile(
        self,
        position: str,
        *,
        measure: Measure = "var",
        confidence: float = 0.99,
        bounds: Bounds = (-10, 10),
    ) -> pd.DataFrame:
        """Today's portfolio's risk, `exact` and `smoothed`, at each `weight` of one position."""
        hedging = Hedging(self._book, self._goal, measure, confidence, bounds)
        return hedging.profile(position)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that opens offline."""
        from alm.jobs.rebalance.report import render
        from alm.output.page import write_page

        return write_page(render(self), Path(path))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, CSV tables, results.xlsx and report.html."""
        from alm.jobs.rebalance.report import render
        from alm.jobs.rebalance.summary import result_tables
        from alm.output.folder import write_folder

        parts = self.summary, result_tables(self), render(self)
        return write_folder(Path(folder), *parts, self._book.scale)
