"""The result of a credit VaR run: its measures, who causes them, and its report."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.characteristics import FUND, Characteristics
from alm.jobs.credit_var import console, credit_losses, hot_spots, loss_table, tables
from alm.jobs.credit_var.view import RiskView
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.output.formats import level
from alm.output.provenance import FORMAT_VERSION
from alm.paths import as_path
from alm.record import RunRecord
from models.credit_risk.contributions import RiskContributions, contributions
from models.credit_risk.distribution import Distribution, TailRisk
from models.credit_risk.scenarios import Scenarios
from models.progress import Progress
from scenario_trees.errors import InputError, check_choice, check_type
from scenario_trees.words import warnings_first

_FEW_IN_TAIL, _FEW_DEFAULTS, _MATERIAL = 50, 10, 0.05
_MOMENTS = "initial_value", "no_migration_value", "mean", "std", "expected_loss"


@dataclass(frozen=True, eq=False, repr=False)
class CreditVaR(JobResult):
    """The distribution of a portfolio's value at one horizon, as `credit_var` returns it.

    Amounts are money at the horizon, with the payments received by then. Losses are positive.

    Parameters
    ----------
    seed : int
        The seed of the simulation.
    notes : tuple of str
        Every repair, assumption and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step, such as "simulate" and "measure".

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("north", "BB", 0.06, "2030-06-30"),), {"north": 100.0})
    >>> spreads = dict.fromkeys(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"], 0.02)
    >>> risk = alm.credit_var(fund, alm.Market("2026-06-30", 0.04, spreads), method="exact")
    >>> risk.expected_shortfall[0.99] >= risk.credit_var[0.99]
    True
    >>> risk.contributions()["issuer"].tolist()
    ['north']
    """

    kind = "credit-var"

    _scenarios: Scenarios
    _distribution: Distribution
    _tails: tuple[TailRisk, ...]
    seed: int
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Credit VaR"))
    _found: list[RiskContributions] = field(default_factory=list)
    """Filled once, and shared with the copies that differ only in their record."""
    _call: Call | None = None

    @classmethod
    def of(
        cls, found: Scenarios, levels: Sequence[float], seed: int, timings: Mapping[str, float]
    ) -> CreditVaR:
        """Measure scenarios that have already been drawn. `credit_var` calls this.

        Parameters
        ----------
        found : Scenarios
            The portfolio's value and probability in each scenario, as in `simulation`.
        levels : sequence of float
            Confidence levels, in rising order.
        seed : int
            The seed that they were drawn with.
        timings : mapping of str to float
            Seconds by step so far.

        Returns
        -------
        CreditVaR
        """
        started, hidden = time.perf_counter(), float(found.hidden_variance.sum())
        distribution = Distribution(found.values, found.probabilities, found.sampled, hidden)
        tails = tuple(map(distribution.tail, levels))
        notes = [*found.notes, *found.exposures.notes]
        notes += filter(None, (_too_few(found, tail) for tail in tails if found.sampled))
        timings = {**timings, "measure": time.perf_counter() - started}
        return cls(found, distribution, tails, seed, warnings_first(notes), timings)

    @property
    def simulation(self) -> Scenarios:
        """The drawn or enumerated scenarios and the exposures behind them, for `rebalance`."""
        return self._scenarios

    @property
    def initial_value(self) -> float:
        """The portfolio's value at the valuation date, with accrued interest and cash."""
        return float(self._scenarios.exposures.opening.sum())

    @property
    def no_migration_value(self) -> float:
        """The value at the horizon if no rating changes and the curves are static."""
        return float(self._scenarios.exposures.unmigrated.sum())

    @property
    def mean(self) -> float:
        """The expected value at the horizon."""
        return self._distribution.mean.value

    @property
    def std(self) -> float:
        """The standard deviation of the value at the horizon."""
        return self._distribution.std.value

    @property
    def expected_loss(self) -> float:
        """The no-migration value, less the mean."""
        return self.no_migration_value - self.mean

    @property
    def credit_var(self) -> dict[float, float]:
        """The mean less a quantile, by confidence."""
        return {tail.confidence: tail.var.value for tail in self._tails}

    @property
    def expected_shortfall(self) -> dict[float, float]:
        """The mean less the mean of the tail, by confidence."""
        return {tail.confidence: tail.shortfall.value for tail in self._tails}

    @property
    def fund(self) -> dict[str, Any] | None:
        """The yield, spread and durations, as `analyse` gives them. None if terms are lacking."""
        return self._characteristics.summary().get(FUND)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """Every measure from each base, with its 95% interval and its normal approximation."""
        bases = {"today": self.initial_value, "no migration": self.no_migration_value}
        return tables.measures(self._distribution, self._tails, bases)

    @property
    def distribution(self) -> pd.DataFrame:
        """Each scenario's `probability` and the portfolio's `value`."""
        found = self._scenarios
        return pd.DataFrame({"probability": found.probabilities, "value": found.values})

    def contributions(
        self, by: str = "issuer", progress: Progress | None = None, executor: Executor | None = None
    ) -> pd.DataFrame:
        """Split the risk among issuers, ratings or sectors. The first call draws the scenarios
        again, so it takes about as long as the run did.

        Parameters
        ----------
        by : {"issuer", "rating", "sector"}, default "issuer"
            What a row stands for.
        progress : callable, optional
            Told each step's name, how many of its parts are done, and how many there are.
        executor : concurrent.futures.Executor, optional
            Takes the blocks of scenarios, and changes no figure.

        Returns
        -------
        DataFrame
            Each row's exposure, and its part in the expected loss, the standard deviation, and
            each credit VaR and expected shortfall, in money. The parts add up to the whole.

        Raises
        ------
        InputError
            If `by` is not one of the three.
        """
        check_choice("by", by, ("issuer", "rating", "sector"))
        if not self._found:
            found = contributions(
                self._scenarios, self._distribution, self._tails, progress, executor
            )
            self._found.append(found)
        return tables.parts(self._scenarios.exposures, self._found[0], self._tails, by)

    def losses(self) -> pd.DataFrame:
        """Each issuer's loss in each scenario, from its no-migration value.

        Returns
        -------
        DataFrame
            A row for each scenario, with its `probability` and a column of money for each issuer.

        Raises
        ------
        InputError
            If the table would not fit in memory, or has over 200 million cells.
        """
        return loss_table.in_memory(self._scenarios)

    def write_losses(
        self,
        path: str | os.PathLike[str],
        progress: Progress | None = None,
        *,
        replace: bool = False,
    ) -> Path:
        """Write `losses` as CSV, a block at a time, in the form that `read_losses` reads.

        Parameters
        ----------
        path : path
            The file to write.
        progress : callable, optional
            Told each step's name, how many of its parts are done, and how many there are.
        replace : bool, default False
            Whether to replace whatever file has that name. Otherwise only an empty file is
            replaced, or a loss table that alm wrote.

        Returns
        -------
        pathlib.Path
            The same path.

        Raises
        ------
        InputError
            If the file cannot be written or another is in the way, or for over 200 million cells.
        """
        return loss_table.write(self._scenarios, as_path(path), progress, replace)

    def beside(self, others: Mapping[str, CreditVaR], name: str = "base") -> CreditVaR:
        """Set other runs side by side with this one, in its summary and report.

        Runs with one seed, on the same issuers and correlation, share their draws.

        Parameters
        ----------
        others : mapping of str to CreditVaR
            The other runs, by name.
        name : str, default "base"
            This run's name.

        Returns
        -------
        CreditVaR
            A copy of this run, with the others as its `variants`.

        Raises
        ------
        InputError
            If a name is used twice, or one of `others` is not a credit VaR run.
        """
        check_type("others", others, Mapping, "runs by name")
        for other in others.values():
            check_type("Each of others", other, CreditVaR, "the result of credit_var")
        if name in others:
            raise InputError(f'Each run needs a name of its own, but "{name}" is used twice.')
        alone: dict[str, Any] = {"variants": {}, "study": None, "input_hashes": {}}
        named = {str(key): each.amended(name=str(key), **alone) for key, each in others.items()}
        return self.amended(name=name, variants=named)

    def figures(self) -> dict[str, Any]:
        found = self._scenarios
        return {
            "status": "simulated" if found.sampled else "exact",
            "horizon": found.exposures.horizon,
            "mode": found.exposures.valuation.mode,
            "scenarios": len(found.values),
            "importance_sampling": found.shift is not None,
            **self._named(*_MOMENTS, "credit_var", "expected_shortfall"),
            "measures": self.measures.to_dict("records"),
            **self._characteristics.summary(),
        }

    def tables(self) -> Tables:
        tails = self._named("credit_var", "expected_shortfall")
        row = {f"{name}_{at}": each for name, own in tails.items() for at, each in own.items()}
        return {
            "runs": pd.DataFrame([self._named(*_MOMENTS) | row]),
            "measures": self.measures,
            **{f"{by}s": self.contributions(by) for by in ("issuer", "rating", "sector")},
            "quantiles": tables.quantiles(self._distribution),
            **self._characteristics.tables(),
        }

    def sections(self) -> Iterable[Section | None]:
        view, runs = self._view(), self._views()
        yield credit_losses.headline(view)
        yield credit_losses.comparison(runs)
        yield credit_losses.distribution(view, runs)
        yield from (hot_spots.issuers(view), hot_spots.groups(view), hot_spots.marginal(view))
        yield self._characteristics.section()

    def brief(self) -> Iterable[Block]:
        return [*console.brief(self._views()), *self._characteristics.brief()]

    @cached_property
    def _characteristics(self) -> Characteristics:
        held = self._scenarios.exposures
        return Characteristics(*held.as_given, held.universe.assets, {FUND: (held.par, held.cash)})

    def _figures_of(self, variant: CreditVaR) -> dict[str, Any]:
        """One that was made in Python and set `beside` another has a call of its own."""
        call = variant.call and {"format_version": FORMAT_VERSION, "call": variant.call.plain()}
        return variant.figures() | (call or {})

    def _outline(self) -> str:
        tails = ", ".join(f"{each:,.2f} at {level(at)}" for at, each in self.credit_var.items())
        return f": mean {self.mean:,.2f}; credit VaR {tails}"

    def _view(self) -> RiskView:
        found = self._scenarios, self._distribution, self._tails, self.measures
        return RiskView(*found, self.contributions, **self._named(*_MOMENTS, "seed"))


def _too_few(found: Scenarios, tail: TailRisk) -> str | None:
    """A warning if the tail is thinly sampled, or rests on defaults that were hardly drawn.

    The second has no sign in the sample: with no default drawn, the interval has no width.
    """
    share, shortfall, exposures = 1 - tail.confidence, tail.shortfall.value, found.exposures
    worst = f"Warning: the worst {share * 100:.6g}%"
    end = "so its figures and their intervals are unreliable. Use more `scenarios`."
    if tail.scenarios < _FEW_IN_TAIL:
        return f"{worst} holds only about {tail.scenarios:.0f} scenarios, {end}"
    sizes = exposures.unmigrated[: exposures.issuers]
    chances = exposures.default_chances * (sizes > shortfall)
    expected = len(found.values) * chances.sum()
    if expected < _FEW_DEFAULTS and chances @ sizes / share > _MATERIAL * max(shortfall, 0):
        return (
            f"{worst} depends on defaults so rare that these scenarios hold only {expected:.2g} "
            f"on average, {end}"
        )
    return None
