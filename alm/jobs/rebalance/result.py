"""The result of a rebalancing: the weights, the trades, and what they change."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.characteristics import BEFORE, FUND, Characteristics
from alm.jobs.rebalance import alternatives, console, notes, rebalanced, tables, totals
from alm.jobs.rebalance.hedging import Hedging
from alm.jobs.rebalance.view import RebalanceView
from alm.jobs.result import JobResult, Tables
from alm.jobs.trade_list import trade_section
from alm.output.blocks import Block, Section
from alm.record import RunRecord
from models.objectives.base import Objective
from models.rebalancing.lots import programme_of
from models.rebalancing.mandate import Bounds, Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats, Ints

Measure = str | Callable[[Floats, Floats], float]


@dataclass(frozen=True)
class Findings:
    """What was worked out beside the weights."""

    lots: Ints | None
    sweep: pd.DataFrame | None
    frontier: pd.DataFrame | None
    turnover_curve: pd.DataFrame | None
    gap: float
    """The most by which a point of those three may miss its optimum, in money."""


@dataclass(frozen=True, eq=False, repr=False)
class Rebalancing(JobResult):
    """The best weights for one period and what they change, as `rebalance` returns them.

    Every figure is recomputed from the weights, outside the solver. Amounts are money.

    Parameters
    ----------
    seed : int
        The seed of any annealing.
    timings : mapping of str to float
        Seconds by step, such as "build" and "solve".

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"north": [0.0, 0.0, 40.0], "south": [0.0, 10.0, 10.0]})
    >>> losses = alm.read_losses(table, values={"north": 100.0, "south": 100.0})
    >>> result = alm.rebalance(losses, alm.MinShortfall(confidence=0.9))
    >>> result.status, {name: round(weight, 6) for name, weight in result.weights.items()}
    ('optimal', {'north': 0.0, 'south': 2.0})
    """

    kind = "rebalance"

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

    @property
    def status(self) -> str:
        """Either "optimal", where that was proved, or "feasible"."""
        return "optimal" if self._book.proved(self._choice.gap) else "feasible"

    @property
    def objective(self) -> float:
        """The optimum in sample, in the objective's units, under the worst agency."""
        return self._book.reported(self._goal, self._choice.cost)

    @property
    def weights(self) -> dict[str, float]:
        """Multiples of the current positions, by name. They leave out `new_bonds`."""
        held = self.positions.dropna(subset="weight")
        return dict(zip(held["position"], held["weight"].tolist(), strict=True))

    @property
    def new_bonds(self) -> dict[str, float]:
        """The par that is bought of each bond that is not held, by id."""
        new = self.trades[self.trades["weight"].isna()]
        return dict(zip(new["bond"], new["units"].tolist(), strict=True)) if len(new) else {}

    @property
    def turnover(self) -> float:
        """Purchases plus sales, as a share of the initial value with any inflow or outflow."""
        return self._totals.turnover

    @property
    def transaction_costs(self) -> float:
        """What the trades cost to deal, in money."""
        return self._totals.transaction_costs

    @property
    def cash_needed(self) -> float:
        """What the trades and their costs need, beyond `cash`. It is negative if they free some."""
        return self._totals.cash_needed

    @property
    def fund(self) -> dict[str, Any] | None:
        """The yield, spread and durations after the trades, as `analyse` gives them.

        None where the terms are not known, as for a table of losses.
        """
        return self._characteristics.summary().get(FUND)

    @property
    def fund_before(self) -> dict[str, Any] | None:
        """The same figures, before the trades."""
        return self._characteristics.summary().get(BEFORE)

    @cached_property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        """Every repair, assumption and warning. Warnings begin with "Warning:" and come first."""
        return notes.notes(
            self._book,
            self._goal,
            self._mandate,
            self._choice,
            self._found.gap,
            self._characteristics,
        )

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Every position's weight, and its market value `before` and `after` the trades."""
        return tables.positions(self._book.first, self._choice.weights, self._found.lots)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """What to buy and (where `trade` is negative) to sell: bonds, where they are known."""
        return tables.trades(self._book, self._choice.weights)

    @cached_property
    def trade_list(self) -> pd.DataFrame | None:
        """The trades for a dealer: in par, with prices, costs and cash. None for a loss table."""
        return totals.dealers_list(self._book, self._choice.weights)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Each measure before and after, by agency, in sample and out of sample (`sample`)."""
        weights = self._mandate.current, self._choice.weights
        return tables.comparison(self._book, self._goal, weights, self._levels)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Each limit's `level`, its `value` after the trades, and any out-of-sample test of it."""
        return tables.limits(self._book, self._mandate, self._choice.weights)

    @property
    def sweep(self) -> pd.DataFrame | None:
        """The best portfolio at each of `thresholds`, if there were any."""
        return self._found.sweep

    @property
    def frontier(self) -> pd.DataFrame | None:
        """The best portfolio at each return, or for `MeanVaR` at each tau, if asked for."""
        return self._found.frontier

    @property
    def turnover_curve(self) -> pd.DataFrame | None:
        """The best portfolio within each of `turnovers`, if there were any."""
        return self._found.turnover_curve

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

    def hedges(
        self,
        count: int = 10,
        *,
        measure: Measure = "var",
        confidence: float = 0.99,
        bounds: Bounds = (-10, 10),
    ) -> pd.DataFrame:
        """The current portfolio's hot spots, each with the weight that hedges it best.

        They are in sample, under the first agency. The report shows those last asked for.

        Parameters
        ----------
        count : int, default 10
            How many positions, largest part in the CVaR first.
        measure : str or callable, default "var"
            "var", "cvar", "std", "mad", "expected-loss" or "objective"; or a function of losses
            and their probabilities.
        confidence : float, default 0.99
            That of the VaR and the CVaR.
        bounds : pair of float, default (-10, 10)
            The least and the most weight, as multiples of the current position.

        Returns
        -------
        DataFrame
            Each position's share of the risk, its `best_hedge`, and the risk's `reduction`.

        Raises
        ------
        InputError
            If an argument is not known or out of range, or "objective" is not a measure of risk.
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
        """The current portfolio's risk as one position's weight varies, the rest unchanged.

        Parameters
        ----------
        position : str
            Its name.
        measure : str or callable, default "var"
            "var", "cvar", "std", "mad", "expected-loss" or "objective"; or a function of losses
            and their probabilities.
        confidence : float, default 0.99
            That of the VaR and the CVaR.
        bounds : pair of float, default (-10, 10)
            The least and the most weight, as multiples of the current position.

        Returns
        -------
        DataFrame
            The risk in money, `exact` and `smoothed`, at each `weight`.

        Raises
        ------
        InputError
            If an argument is not known or out of range, or "objective" is not a measure of risk.
        """
        return Hedging(self._book, self._goal, measure, confidence, bounds).profile(position)

    def figures(self) -> dict[str, Any]:
        return self._headline() | {
            "solver": self._choice.route,
            "scenarios": len(self._book.first.table),
            "agencies": [name for name in self._book.tables if name] or None,
            "weights": self.weights,
            "new_bonds": self.new_bonds if self._mandate.new_bonds else None,
            **asdict(self._totals),
            "limits": self.limits.to_dict("records"),
            "comparison": self.comparison.to_dict("records"),
            **self._characteristics.summary(),
        }

    def tables(self) -> Tables:
        terms, hedges = self._reported_hedges()
        return {
            "runs": pd.DataFrame([self._headline()]),
            **self._named("positions", "trades", "trade_list", "comparison", "limits"),
            "hedges": hedges,
            "profiles": terms.profiles(hedges["position"]),
            **self._named("sweep", "frontier", "turnover_curve"),
            **self._characteristics.tables(),
        }

    def sections(self) -> Iterable[Section | None]:
        view = self._view()
        yield rebalanced.decision(view)
        if self.trade_list is not None:
            yield trade_section(self.trade_list, self._book.scale)
        yield rebalanced.comparison(view)
        yield self._characteristics.section()
        yield rebalanced.distributions(view)
        yield alternatives.turnover(view, self.turnover_curve)
        yield alternatives.hedges(view, *self._reported_hedges())
        yield alternatives.sweep(view, self.sweep)
        yield alternatives.frontier(view, self.frontier)

    def brief(self) -> Iterable[Block]:
        return [
            *console.brief(self._view(), self.trade_list, self.turnover_curve),
            *self._characteristics.brief(),
        ]

    @cached_property
    def _totals(self) -> totals.TradeTotals:
        return totals.TradeTotals.of(self._book, self._choice.weights)

    @cached_property
    def _characteristics(self) -> Characteristics:
        return totals.characteristics(self._book, self._choice.weights)

    def _outline(self) -> str:
        return f", {self.status}: objective {self.objective:,.8g}"

    def _view(self) -> RebalanceView:
        found = self._named("status", "objective", "positions", "comparison", "limits", "seed")
        solved = self._book, self._goal, self._mandate, self._choice, self._levels, self._totals
        return RebalanceView(*solved, **found)

    def _headline(self) -> dict[str, Any]:
        return self._named("status", "objective") | {
            "objective_type": self._goal.type,
            "gap": self._choice.gap,
            "initial_value": self._book.first.value,
        }

    def _reported_hedges(self) -> tuple[Hedging, pd.DataFrame]:
        if not self._hedging:
            self.hedges()
        return self._hedging["terms"], self._hedging["table"]
