"""The result of a scorecard: every forecast, the measures of them, and the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.result import JobResult, Tables
from alm.jobs.scorecard import report, tables
from alm.jobs.scorecard.setup import describe
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from scenario_trees.calibration.scoring.scores import ScoredHistory

TABLES = ("families", "portfolios", "quantiles", "misses", "forecasts", "positions")
_ONCE = ("dates", "forecasts", "verdict", "p_understates", "p_overstates")
"""The measures that do not differ by confidence."""


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard(JobResult):
    """How well each model's forecasts covered what followed, as `scorecard` returns it.

    Losses are positive, and are fractions of a position of one. `tail_ratio` is R, which should be
    1. It is the mean of the worst of (loss - forecast mean) / (forecast CVaR - forecast mean).

    Parameters
    ----------
    notes : tuple of str
        Every assumption, gap and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "calibrate", which checks the first date, and "score".

    Examples
    --------
    >>> study = alm.copy_example("scorecard", "scores")
    >>> result = alm.run(study, overrides={"scorecard.start": "2050-03-31"})
    >>> result.families.loc[0, ["family", "model", "verdict"]].tolist()
    ['spreads', 'gaussian', 'too few forecasts']
    """

    kind = "scorecard"

    _scores: ScoredHistory
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Scorecard"))
    _call: Call | None = None

    @cached_property
    def families(self) -> pd.DataFrame:
        """By family, model and confidence: R, pinball loss, breaches, ranges and a verdict."""
        return tables.families(self._scores)

    @cached_property
    def portfolios(self) -> pd.DataFrame:
        """The same measures for each portfolio."""
        return tables.portfolios(self._scores)

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """By family, model and level: the share of outcomes at or below the forecast quantile."""
        return tables.quantiles(self._scores)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each model, date and portfolio: its forecast, and the loss that followed."""
        return tables.forecasts(self._scores)

    @cached_property
    def misses(self) -> pd.DataFrame:
        """The rows of `forecasts` with each model's worst three breaches in each family."""
        return tables.misses(self.forecasts, self._scores.setup.confidences[0])

    @cached_property
    def positions(self) -> pd.DataFrame:
        """What each portfolio held on each date: maturities in years, and weights."""
        return tables.positions(self._scores)

    def figures(self) -> dict[str, Any]:
        models = {
            name: {
                "description": describe(model),
                "families": _nested(self.families, name, "family"),
                "portfolios": _nested(self.portfolios, name, "portfolio"),
            }
            for name, model in self._scores.setup.models.items()
        }
        return self._headline | {"confidence": self._scores.setup.confidences, "models": models}

    def tables(self) -> Tables:
        found = {"runs": pd.DataFrame([self._headline]), **self._named(*TABLES)}
        return {
            name: own.astype({each: str for each in ("date", "end") if each in own})
            for name, own in found.items()
        }

    def sections(self) -> Iterable[Section | None]:
        setup = self._scores.setup
        yield report.verdict(setup, self.families, self.portfolios)
        yield report.variants(self._variants)
        yield report.through_time(setup, self.portfolios, self.forecasts)
        yield report.quantiles(self.quantiles)
        yield report.misses(setup, self.misses)
        yield report.by_portfolio(self.portfolios)
        yield report.method(setup, self.families)

    def brief(self) -> Iterable[Block]:
        return report.brief(self._scores.setup, self.families, self._variants)

    def _background(self) -> Background:
        return report.background(self._scores.setup, len(self.forecasts))

    def _outline(self) -> str:
        own = self._headline
        return f" of {', '.join(self._scores.models)}, {own['start']} to {own['end']}"

    @property
    def _variants(self) -> dict[str, pd.DataFrame]:
        return {name: each.families for name, each in self.variants.items()}

    @property
    def _headline(self) -> dict[str, Any]:
        setup = self._scores.setup
        return {
            "status": "done",
            "start": str(setup.history.dates[setup.places[0]]),
            "end": str(setup.history.dates[setup.places[-1] + setup.horizon]),
            "dates": len(setup.places),
            "horizon": setup.years,
            "window": setup.window,
            "frequency": setup.history.frequency,
            "synthetic": setup.history.synthetic,
        }


def _nested(table: pd.DataFrame, model: str, by: str) -> dict[str, Any]:
    """One model's measures. Those that differ by confidence are keyed by it."""
    found = {}
    for name, own in table[table["model"] == model].groupby(by, sort=False):
        measures = own.set_index("confidence").drop(columns=["model", by])
        found[str(name)] = {
            key: column.iloc[0] if key in (*_ONCE, "family") else column.to_dict()
            for key, column in measures.items()
        }
    return found
