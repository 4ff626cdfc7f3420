"""The result of an analysis: a fund's figures, by bond, in groups and as a whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.analyse import active_report, console, reconciliation, report, shown
from alm.jobs.analyse.active import GROUPS, ActiveRisk
from alm.jobs.analyse.active_notes import active_facts
from alm.jobs.analyse.fund import GROUPINGS, AnalysedFund
from alm.jobs.analyse.particulars import particulars
from alm.jobs.analyse.setup import AnalysisSetup
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from scenario_trees.errors import InputError, check_choice

TABLES = ("characteristics", "bonds", *GROUPINGS, "key_rates", "cash_flows")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(JobResult):
    """A fund's yields, spreads and durations, as `analyse` returns them.

    Rates are fractions, durations are years and prices are per 100. docs/analyse.md defines each.

    Parameters
    ----------
    notes : tuple of str
        Every assumption, repair and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "read", "value" and, with an index, "compare".

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("a", "NR", 0.05, "2031-06-30", price=100),), {"a": 90}, 10)
    >>> result = alm.analyse(fund, 0.04, as_of="2026-06-30")
    >>> [round(each["modified_duration"], 2) for each in (result.fund, result.fund["bonds"])]
    [3.94, 4.38]
    """

    kind = "analyse"
    figures_last = True

    _setup: AnalysisSetup
    _fund: AnalysedFund
    _index: AnalysedFund | None
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Analysis"))
    _call: Call | None = None
    _active: ActiveRisk | None = None

    @property
    def fund(self) -> dict[str, Any]:
        """The figures of the whole fund, with its cash. Under "bonds" are those without."""
        return self._fund.summary() | particulars(self._fund)

    @property
    def index(self) -> dict[str, Any] | None:
        """The same figures for the index, if there is one."""
        return self._index.summary() | particulars(self._index) if self._index else None

    @property
    def active(self) -> dict[str, Any] | None:
        """The fund's figures less the index's, and how much they share. None without an index."""
        return self._active.summary() if self._active else None

    @property
    def tracking_error(self) -> float | None:
        """The standard deviation of a year's return less the index's, ex ante, as a fraction."""
        return self._active.split.total if self._active else None

    @property
    def tracking_error_parts(self) -> pd.DataFrame | None:
        """By source: its `contribution`, which sum to `tracking_error`, and its risk `alone`."""
        return self._active.parts() if self._active else None

    @cached_property
    def bonds(self) -> pd.DataFrame:
        """A row for each holding: its prices, yields, spread, durations and key rates."""
        return self._fund.by_bond()

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """By tenor: the fund's key-rate duration, and the money that it loses to a rise of 1bp."""
        return self._fund.key_rates()

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By calendar year: the interest and principal that the bonds are expected to pay."""
        return self._fund.cash_flows()

    @cached_property
    def reconciliation(self) -> pd.DataFrame | None:
        """By figure: our mean beside the publisher's, and the share of bonds that agree."""
        return reconciliation.reconciliation(self._fund)

    @cached_property
    def outliers(self) -> pd.DataFrame | None:
        """Each figure of a bond that is not the publisher's, with a likely cause."""
        return reconciliation.outliers(self._fund)

    def by(self, group: str) -> pd.DataFrame:
        """The fund's figures by group.

        Parameters
        ----------
        group : {"rating", "grade", "sector", "band", "issuer", "kind"}
            A grade is a rating without its notch. A band is of years to maturity, and a kind is
            "Callable", "Floating" and so on.

        Returns
        -------
        DataFrame
            A row for each group and one for any cash: its weight, its own means, and its
            contributions, which sum to the fund's durations.
        """
        check_choice("group", group, GROUPINGS.values())
        return self._fund.by(group)

    def active_by(self, group: str) -> pd.DataFrame:
        """The fund against its index, by group.

        Parameters
        ----------
        group : {"rating", "grade", "sector", "band", "issuer", "kind", "bond"}
            As for `by`. A bond without a rating goes by the one that its spread implies.

        Returns
        -------
        DataFrame
            A row for each group and one for any cash: its weights, what it adds to the active
            yield and durations, and what it adds to the tracking error, in all and by source.

        Raises
        ------
        InputError
            If there is no index to compare with.
        """
        check_choice("group", group, GROUPS.values())
        if self._active is None:
            raise InputError("Active weights need an `index`, and amounts for it and for the fund.")
        return self._active.by(group)

    def figures(self) -> dict[str, Any]:
        found = {"status": "done", "fund": self.fund, "index": self.index}
        if self._active:
            found |= self._active.headline() | {"active": self.active}
        if (table := self.reconciliation) is not None:
            found["reconciliation"] = table.set_index("figure").to_dict("index")
        return {key: each for key, each in found.items() if each is not None}

    def tables(self) -> Tables:
        columns = shown.sides(self._fund, self._index)
        flat = {name: _flat(each) for name, each in columns.items()}
        risk = _flat(self._active.headline()) if self._active else {}
        return {
            "runs": pd.DataFrame([{"status": "done", **flat["Fund"], **risk}]),
            "characteristics": pd.DataFrame([{"of": name, **each} for name, each in flat.items()]),
            "bonds": self.bonds,
            **{name: self.by(group) for name, group in GROUPINGS.items()},
            **self._named("key_rates", "cash_flows", "reconciliation", "outliers"),
            **(self._active.tables() if self._active else {}),
        }

    def sections(self) -> Iterable[Section | None]:
        yield report.headline(self._fund, self._index, self._variants)
        yield active_report.tracking_error(self._active, self._tracking_errors)
        yield active_report.positions(self._active)
        yield report.key_rates(self._fund, self._index)
        yield report.groups(self._fund)
        yield report.cash_flows(self._fund)
        yield report.reconciled(self.reconciliation, self.outliers)
        yield report.largest(self._fund, self.bonds)
        yield report.conventions()

    def brief(self) -> Iterable[Block]:
        yield from console.brief(self._fund, self._index, self._variants, self.reconciliation)
        yield from active_report.brief(self._active, self._tracking_errors)

    def _background(self) -> Background:
        found = report.background(self._setup, self._fund)
        if self._active is None:
            return found
        risk = {"The tracking error": active_facts(self._active)}
        return replace(found, assumptions={**found.assumptions, **risk})

    def _outline(self) -> str:
        own = self.fund
        return (
            f" of {own['holdings']:,} holdings worth {own['market_value']:,.2f}: yield "
            f"{own['yield']:.2%}, effective duration {own['effective_duration']:.2f}"
        ) + (f", tracking error {self._active.split.total * 1e4:.1f}bp" if self._active else "")

    @property
    def _variants(self) -> dict[str, dict[str, Any]]:
        return {name: each.fund for name, each in self.variants.items()}

    @property
    def _tracking_errors(self) -> dict[str, float | None]:
        return {name: each.tracking_error for name, each in self.runs.items()}


def _flat(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: each for key, each in figures.items() if not isinstance(each, Mapping)}
