"""The result of a credit VaR run: its measures, who causes them, and its report."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.credit_var import loss_table, tables
from alm.record import RunRecord
from models.credit_risk.contributions import RiskContributions, contributions
from models.credit_risk.distribution import Distribution, TailRisk
from models.credit_risk.scenarios import Scenarios
from models.progress import Progress
from scenario_trees.errors import InputError, check_choice, check_type
from scenario_trees.words import warning_lines, warnings_first

_FEW_IN_TAIL, _FEW_DEFAULTS, _MATERIAL = 50, 10, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class CreditVaR:
    """Amounts are money at the horizon, with the payments received by then. Losses are positive."""

    _scenarios: Scenarios
    _distribution: Distribution
    _tails: tuple[TailRisk, ...]
    seed: int
    notes: tuple[str, ...]
    """Every repair, assumption and warning. Warnings begin with "Warning:" and come first."""
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Credit VaR"))
    _found: list[RiskContributions] = field(default_factory=list)
    """Filled once, and shared with the copies that differ only in their record."""
    _call: Call | None = None
    """How it was asked for, if that was from Python."""

    @classmethod
    def of(
        cls, found: Scenarios, levels: Sequence[float], seed: int, timings: Mapping[str, float]
    ) -> CreditVaR:
        started, hidden = time.perf_counter(), float(found.hidden_variance.sum())
        distribution = Distribution(found.values, found.probabilities, found.sampled, hidden)
        tails = tuple(map(distribution.tail, levels))
        notes = [*found.notes, *found.exposures.notes]
        notes += filter(None, (_too_few(found, tail) for tail in tails if found.sampled))
        timings = {**timings, "measure": time.perf_counter() - started}
        return cls(found, distribution, tails, seed, warnings_first(notes), timings)

    def __repr__(self) -> str:
        tails = ", ".join(
            f"{each:,.2f} at {at * 100:.10g}%" for at, each in self.credit_var.items()
        )
        warnings = warning_lines(self.notes)
        return f"<CreditVaR: mean {self.mean:,.2f}; credit VaR {tails}>{warnings}"

    @property
    def initial_value(self) -> float:
        """Today, with accrued interest and cash."""
        return float(self._scenarios.exposures.today.sum())

    @property
    def no_migration_value(self) -> float:
        """At the horizon, if no rating changes and the market stays still."""
        return float(self._scenarios.exposures.unmigrated.sum())

    @property
    def mean(self) -> float:
        return self._distribution.mean.value

    @property
    def std(self) -> float:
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

    @property
    def variants(self) -> Mapping[str, CreditVaR]:
        """The other runs that are reported beside this one, by name."""
        return self._record.variants

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        from alm.jobs.credit_var.summary import summarise

        return summarise(self)

    def contributions(
        self, by: str = "issuer", progress: Progress | None = None, executor: Executor | None = None
    ) -> pd.DataFrame:
        """Each "issuer", "rating" or "sector", and its part in each measure. The first call draws
        the scenarios again, on the `executor` if one is given.
        """
        check_choice("by", by, ("issuer", "rating", "sector"))
        if not self._found:
            found = contributions(
                self._scenarios, self._distribution, self._tails, progress, executor
            )
            self._found.append(found)
        return tables.parts(self._scenarios.exposures, self._found[0], self._tails, by)

    def losses(self) -> pd.DataFrame:
        """A row for each scenario, with its `probability` and each issuer's loss from its
        no-migration value.
        """
        return loss_table.in_memory(self._scenarios)

    def write_losses(
        self,
        path: str | os.PathLike[str],
        progress: Progress | None = None,
    ) -> Path:
        """Write `losses` as CSV, a block at a time. It replaces no file but a loss table."""
        return loss_table.write(self._scenarios, Path(path), progress)

    def beside(self, others: Mapping[str, CreditVaR], name: str = "base") -> CreditVaR:
        """This run, called `name`, with `others` side by side in its summary and report. Runs
        with one seed, on the same issuers and correlation, share their draws.
        """
        check_type("others", others, Mapping, "runs by name")
        for other in others.values():
            check_type("Each of others", other, CreditVaR, "the result of credit_var")
        if name in others:
            raise InputError(f'Each run needs a name of its own, but "{name}" is used twice.')
        named = {
            str(key): replace(each, _record=RunRecord(each._record.title, str(key)))
            for key, each in others.items()
        }
        return replace(self, _record=replace(self._record, name=name, variants=named))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that opens offline."""
        from alm.jobs.credit_var.report import render
        from alm.output.page import write_page

        return write_page(render(self), Path(path))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, CSV tables, results.xlsx and report.html."""
        from alm.jobs.credit_var.report import render
        from alm.jobs.credit_var.summary import result_tables
        from alm.output.folder import write_folder

        parts = self.summary, result_tables(self), render(self)
        return write_folder(Path(folder), *parts, self.initial_value)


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
